# One process and an SQLite ledger.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../base, ledger.yaml, service.yaml]
patches:
  - path: deployment.yaml
# The name carries a hash of the file, so applying a changed configuration restarts the process.
configMapGenerator:
  - name: availmon
    files: [availmon.yaml]
images:
  - {name: availmon, newName: availmon, newTag: local}
