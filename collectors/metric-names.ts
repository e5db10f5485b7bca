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
} as const;

export const PATTERN_METRICS = {
  coalescingCalls: "coalescing_calls_total",
  admissionRejected: "admission_rejected_total",
  admissionQueueLength: "admission_queue_length",
  timeoutEvictions: "timeout_evictions_total",
  connectionLimitRefused: "connection_limit_refused_total",
  addressCapRefused: "address_cap_refused_total",
} as const;
