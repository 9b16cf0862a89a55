# on 0.0.0.0:514 it needs `allow`
syslog: {udp: '0.0.0.0:514'}
