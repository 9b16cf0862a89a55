apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: availmon-ledger
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 10Gi}
