# One process, as both shapes run it. Apply ../single or ../scale-out, not this.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml]
