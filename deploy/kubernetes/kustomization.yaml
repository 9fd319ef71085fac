# docs/deployment.md says how to use these files.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [redis.yaml, scheduler.yaml, workers.yaml, flower.yaml, network.yaml]
# Name the images that you built and pushed.
images:
  - {name: rutloc, newName: registry.example.org/rutloc}
  - {name: rutloc-worker, newName: registry.example.org/rutloc-worker}
