"""Carriers' notices, as files."""

from email.message import EmailMessage

_FIELDS = {
    "UID": "4711@carrier.example",
    "SEQUENCE": "0",
    "DTSTAMP": "20251101T080000Z",
    "DTSTART": "20251110T100000Z",
    "DTEND": "20251110T110000Z",
    "SUMMARY": "Splice near Köln\\, west",
    "X-MAINTNOTE-PROVIDER": "carrier.example",
    "X-MAINTNOTE-MAINTENANCE-ID": "CHG-31",
    "X-MAINTNOTE-OBJECT-ID": "a",
    "X-MAINTNOTE-IMPACT": "OUTAGE",
    "X-MAINTNOTE-STATUS": "CONFIRMED",
}


def notice(*more, before=(), **changed):
    """A key is a field's name without X-MAINTNOTE-, and None leaves the field out."""
    lines = []
    for name, value in _FIELDS.items():
        value = changed.get(name.removeprefix("X-MAINTNOTE-").replace("-", "_").lower(), value)
        lines += [] if value is None else [f"{name}:{value}"]
    whole = ["BEGIN:VCALENDAR", "VERSION:2.0", *before, "BEGIN:VEVENT", *lines, *more, "END:VEVENT", "END:VCALENDAR"]
    return "".join(f"{line}\r\n" for line in whole).encode()


def mail(calendar, kind="text/calendar", encoding="base64", charset="utf-8"):
    message = EmailMessage()
    message["From"], message["Subject"] = "noc@carrier.example", "Planned work"
    message.set_content("Dear customer, see the attachment.")
    main, sub = kind.split("/")
    if main == "text":
        message.add_attachment(calendar.decode(), subtype=sub, cte=encoding, charset=charset)
    else:
        message.add_attachment(calendar, maintype=main, subtype=sub, filename="work.ics")
    return message
