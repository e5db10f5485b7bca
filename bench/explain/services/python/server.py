"""A small help desk."""

import json
import os
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from contacts import contacts_in
from reports import workload
from schedule import due_dates
from tickets import TICKETS, summaries

ROUTES = {
    "/tickets": lambda: summaries(TICKETS[:100]),
    "/contacts": lambda: contacts_in(TICKETS[:60]),
    "/due": lambda: due_dates(TICKETS[:40]),
    "/workload": lambda: workload(TICKETS),
}


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        route = ROUTES.get(self.path)
        if route is None:
            self.send_error(404)
            return
        body = json.dumps(route()).encode()
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    request_queue_size = 128


Server(("127.0.0.1", int(os.environ["PORT"])), Handler).serve_forever()
