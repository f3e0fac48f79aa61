"""A mail relay on loopback that can put mail off."""

import email.policy
import re
import socket

from aiosmtpd.controller import Controller


class Relay:
    def __init__(self):
        self.accepting, self.put_off, self.tokens = True, set(), {}
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        self.url = f"smtp://127.0.0.1:{port}"
        self._controller = Controller(self, "127.0.0.1", port, server_hostname="relay.example.org", ready_timeout=60)

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    async def handle_DATA(self, _server, _session, envelope):
        (address,) = envelope.rcpt_tos
        if not self.accepting:
            self.put_off.add(address)
            return "451 Try later"
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        body = message.get_body(["plain"]).get_content()
        self.tokens.setdefault(address, []).append(re.search(r"/s/([\w-]+)", body)[1])
        return "250 OK"
