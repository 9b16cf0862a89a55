# A frame relay network whose routers report by syslog. A spreadsheet lists the PVCs.
# Try it: availmon report -c availmon.yaml --input routers.log --from 2026-11-02 --to 2026-11-03
timezone: America/New_York
inventory: pvcs.csv

# To take the lines live. Any address but loopback also needs `allow`.
syslog: {udp: 127.0.0.1:5514}

slas:
  business:
    availability: 99.9%
    max_mttr: 4h
    service_hours: [Mon-Fri 08:00-18:00]
    holidays: [12-25]
