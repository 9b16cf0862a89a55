apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../base]
nameSuffix: -serve
labels:
  - pairs: {app.kubernetes.io/component: serve}
    includeSelectors: true
# Each gives the same figures; the second is there for when the first is not.
replicas:
  - {name: availmon, count: 2}
patches:
  - target: {kind: Deployment}
    patch: |
      - {op: replace, path: /spec/template/spec/containers/0/args, value: [run, --role, serve]}
