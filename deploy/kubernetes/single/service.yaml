apiVersion: v1
kind: Service
metadata:
  name: availmon
spec:
  selector:
    app.kubernetes.io/name: availmon
  ports:
    - {name: http, port: 9827, targetPort: http}
    - {name: traps, port: 162, targetPort: traps, protocol: UDP}
    - {name: syslog-udp, port: 514, targetPort: syslog-udp, protocol: UDP}
    - {name: syslog-tcp, port: 514, targetPort: syslog-tcp, protocol: TCP}
