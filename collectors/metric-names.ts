/** What both built-in servers expose. Dashboards and users' queries rely on these names. */
export const SERVER_METRICS = {
  requests: "http_server_requests_total",
  errors: "http_server_errors_total",
  duration: "http_server_request_duration_seconds",
  inFlight: "http_server_requests_in_flight",
  connections: "http_server_open_connections",
  connectionsAccepted: "http_server_connections_total",
  eventLoopDelay: "nodejs_event_loop_delay_seconds",
} as const;

export const ORIGIN_METRICS = {
  calls: "origin_calls_total",
  queueLength: "origin_queue_length",
  busySeconds: "origin_busy_seconds_total",
} as const;

export const PATTERN_METRICS = {
  coalescingCalls: "coalescing_calls_total",
  admissionRefused: "admission_refused_total",
  admissionQueueLength: "admission_queue_length",
  timeoutEvictions: "timeout_evictions_total",
  connectionLimitRefused: "connection_limit_refused_total",
  addressCapRefused: "address_cap_refused_total",
  draining: "drain_in_progress",
  oversized: "size_limit_refused_total",
  writeTimeouts: "write_timeout_evictions_total",
  rateLimitDecisions: "rate_limit_decisions_total",
  idempotentCalls: "idempotency_calls_total",
  duplicateOrders: "orders_duplicated",
  cancellations: "cancellations_total",
  upstreamTimeouts: "upstream_timeouts_total",
  recoveredErrors: "recovered_errors_total",
  replicaRestarts: "replica_restarts_total",
  encodedResponses: "compression_responses_total",
  cacheValidations: "http_cache_responses_total",
  pushSubscribers: "push_subscribers",
  http2Streams: "http2_open_streams",
  tlsHandshakes: "tls_handshakes_total",
  grpcMessages: "grpc_server_messages_total",
  poolWaitSeconds: "db_pool_wait_seconds_total",
  poolOpened: "db_connections_total",
  loginsRefused: "login_limit_refused_total",
  workerQueueLength: "worker_queue_length",
  uploadedBytes: "upload_bytes_total",
  intercepted: "interceptor_refused_total",
} as const;

/** What the runner sends of its own. Each also has the labels run, scenario and variant. */
export const RUN_METRICS = {
  requests: "proofload_requests_total",
  duration: "proofload_request_duration_seconds",
  responses: "proofload_responses_total",
  errors: "proofload_errors_total",
  events: "proofload_events_total",
  flows: "proofload_flows_total",
  flowDuration: "proofload_flow_duration_seconds",
  logins: "proofload_logins_total",
  loginDuration: "proofload_login_duration_seconds",
  users: "proofload_users",
  customSamples: "proofload_custom_samples_total",
  customValues: "proofload_custom_values_total",
  customQuantile: "proofload_custom_quantile",
  connections: "proofload_connections_total",
  sentBytes: "proofload_sent_bytes_total",
  receivedBytes: "proofload_received_bytes_total",
  slowClientsHeld: "proofload_slow_clients_held",
  slowClientsEvicted: "proofload_slow_clients_evicted_total",
  generatorBusy: "proofload_generator_busy_ratio",
  generatorLateness: "proofload_generator_lateness_seconds",
  processCpu: "proofload_process_cpu_cores",
  processMemory: "proofload_process_memory_bytes",
  faultActive: "proofload_fault_active",
  dependencyConnections: "proofload_dependency_connections_total",
  dependencyOpenConnections: "proofload_dependency_open_connections",
  dependencySentBytes: "proofload_dependency_sent_bytes_total",
  dependencyReceivedBytes: "proofload_dependency_received_bytes_total",
  round: "proofload_round",
  mark: "proofload_mark_timestamp_seconds",
} as const;

/** Each is a dashboard's uid, and so part of its address. */
export const DASHBOARDS = {
  run: "proofload-run",
  flows: "proofload-flows",
  variants: "proofload-variants",
  target: "proofload-target",
  patterns: "proofload-patterns",
} as const;
