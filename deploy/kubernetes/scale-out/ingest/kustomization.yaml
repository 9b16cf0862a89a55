apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../base]
nameSuffix: -ingest
labels:
  - pairs: {app.kubernetes.io/component: ingest}
    includeSelectors: true
# Workers beyond the number of partitions stand idle.
replicas:
  - {name: availmon, count: 3}
patches:
  - target: {kind: Deployment}
    patch: |
      - {op: replace, path: /spec/template/spec/containers/0/args, value: [run, --role, ingest]}
