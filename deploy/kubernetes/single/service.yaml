apiVersion: v1
kind: Service
metadata:
  name: availmon
spec:
  selector:
    app.kubernetes.io/name: availmon
  # A lost broker makes the only pod unready, and that is when operators want its pages.
  publishNotReadyAddresses: true
  ports:
    - {name: http, port: 9827, targetPort: http}
