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
# For collectors that post their records over HTTP.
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
