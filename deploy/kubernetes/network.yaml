# Nothing may connect to rutloc's pods, except as the other two policies allow.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: rutloc
spec:
  podSelector:
    matchLabels: {app: rutloc}
  policyTypes: [Ingress]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: rutloc-redis
spec:
  podSelector:
    matchLabels: {app: rutloc, role: redis}
  ingress:
    - from:
        - podSelector:
            matchLabels: {app: rutloc}
        - podSelector:
            matchLabels: {rutloc-client: "true"}
      ports:
        - port: 6379
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: rutloc-flower
spec:
  podSelector:
    matchLabels: {app: rutloc, role: flower}
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports:
        - port: 5555
