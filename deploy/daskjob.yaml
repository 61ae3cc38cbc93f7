# One job on a cluster of its own, for the Dask Kubernetes operator, which sets
# DASK_SCHEDULER_ADDRESS and deletes the cluster when the job ends. Set the image and the bucket, then:
#
#   kubectl create secret generic walkbound-s3 --from-env-file=s3.env   # AWS_ACCESS_KEY_ID=... and so on
#   kubectl apply -f deploy/daskjob.yaml
#
# If the job fails, `kubectl logs walkbound-runner` says why. Delete it and apply it again to resume.
apiVersion: kubernetes.dask.org/v1
kind: DaskJob
metadata:
  name: walkbound
spec:
  job:
    spec:
      # The operator deletes the cluster only once this pod has ended. With OnFailure, a bad input
      # would be tried for ever, and hold every worker.
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext: &not-root
        runAsNonRoot: true
        runAsUser: 10001
      containers:
        - name: job
          image: &image walkbound
          args:
            - walkbound
            - pairs
            - s3://my-bucket/edges.parquet
            - s3://my-bucket/pairs
            - --measure
            - katz,commute
            - --memory
            - 4GB
            - -o
            - s3://my-bucket/scores
          env:  # nodes may have to be started first
            - name: DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT
              value: 10m
            - name: WALKBOUND_WORKER_WAIT
              value: 15m
          envFrom: &s3
            - secretRef:
                name: walkbound-s3
          resources:  # it reads the graph and builds the index
            requests: {cpu: "4", memory: 8Gi}
            limits: {memory: 8Gi}
  cluster:
    spec:
      worker:
        replicas: 10
        spec:
          automountServiceAccountToken: false
          securityContext: *not-root
          containers:
            - name: worker
              image: *image
              args: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "4", --memory-limit, "0", --no-dashboard]
              envFrom: *s3
              resources:
                requests: {cpu: "4", memory: 6Gi, ephemeral-storage: 10Gi}
                limits: {memory: 6Gi}
      scheduler:
        spec:
          automountServiceAccountToken: false
          securityContext: *not-root
          containers:
            - name: scheduler
              image: *image
              args: [dask, scheduler, --host, 0.0.0.0, --no-dashboard]
              ports:
                - {name: tcp-comm, containerPort: 8786, protocol: TCP}
                - {name: http-dashboard, containerPort: 8787, protocol: TCP}
              readinessProbe:
                httpGet: {port: http-dashboard, path: /health}
              resources:
                requests: {cpu: "1", memory: 1Gi}
                limits: {memory: 2Gi}
        service:
          type: ClusterIP
          selector:
            dask.org/cluster-name: walkbound
            dask.org/component: scheduler
          ports:
            - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
            - {name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP}
---
# Scheduler and workers run any code that they are sent, so only this job's pods may reach them.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: walkbound
spec:
  podSelector: &ours
    matchLabels:
      dask.org/cluster-name: walkbound
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: *ours
    - from:  # the operator, which retires workers through the scheduler
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: dask-operator
