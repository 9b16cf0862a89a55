apiVersion: v1
kind: Service
metadata:
  name: availmon
spec:
  selector:
    app.kubernetes.io/name: availmon
    app.kubernetes.io/component: serve
  ports:
    - {name: http, port: 9827, targetPort: http}
---
# For records over HTTP, traps and syslog.
apiVersion: v1
kind: Service
metadata:
  name: availmon-ingest
spec:
  selector:
    app.kubernetes.io/name: availmon
    app.kubernetes.io/component: ingest
  ports:
    - {name: http, port: 9827, targetPort: http}
    - {name: traps, port: 162, targetPort: traps, protocol: UDP}
    - {name: syslog-udp, port: 514, targetPort: syslog-udp, protocol: UDP}
    - {name: syslog-tcp, port: 514, targetPort: syslog-tcp, protocol: TCP}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: availmon-serve
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: availmon
      app.kubernetes.io/component: serve
