apiVersion: apps/v1
kind: Deployment
metadata:
  name: availmon
spec:
  replicas: 1
  # Two pods on two nodes cannot share an SQLite file.
  strategy: {type: Recreate}
  template:
    spec:
      containers:
        - name: availmon
          volumeMounts:
            - {name: ledger, mountPath: /var/lib/availmon}
      volumes:
        - name: ledger
          persistentVolumeClaim: {claimName: availmon-ledger}
