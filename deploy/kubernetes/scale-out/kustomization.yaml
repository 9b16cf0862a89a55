# A process that ingests and two that serve, on a PostgreSQL that you provide.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [ingest, serve, service.yaml]
# The name carries a hash of the file, so applying a changed configuration restarts the processes.
configMapGenerator:
  - name: availmon
    files: [availmon.yaml]
images:
  - {name: availmon, newName: availmon, newTag: local}
