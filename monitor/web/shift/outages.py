from monitor.incidents.outages import names_of as names_of
