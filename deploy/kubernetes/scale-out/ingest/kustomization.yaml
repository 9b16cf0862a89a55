apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../base]
nameSuffix: -ingest
labels:
  - pairs: {app.kubernetes.io/component: ingest}
    includeSelectors: true
# One, since each would probe and poll every device. Its workers share the reading of Kafka.
replicas:
  - {name: availmon, count: 1}
patches:
  - target: {kind: Deployment}
    patch: |
      - {op: replace, path: /spec/template/spec/containers/0/args, value: [run, --role, ingest, --workers, "3"]}
      - {op: add, path: /spec/strategy, value: {type: Recreate}}
