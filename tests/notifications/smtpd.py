"""Usage: smtpd.py plain|starttls|implicit PASSWORD. Prints its port, and writes a mail's text to ./inbox."""

import asyncio
import email
import email.policy
import ssl
import sys
from pathlib import Path

from aiosmtpd.smtp import SMTP, AuthResult, Envelope, LoginPassword, Session


class Inbox:
    async def handle_DATA(self, _server: SMTP, _session: Session, envelope: Envelope) -> str:
        message = email.message_from_bytes(envelope.original_content, policy=email.policy.strict)
        Path("inbox").write_text(message.get_body(("plain",)).get_content())
        return "250 OK"


async def serve(mode: str, password: str) -> None:
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain("server.pem")

    def check(_server: SMTP, _session: Session, _envelope: Envelope, _how: str, given: LoginPassword) -> AuthResult:
        return AuthResult(success=given == (b"witness", password.encode()), handled=False)

    def session() -> SMTP:
        return SMTP(
            Inbox(),
            hostname="localhost",
            tls_context=tls if mode == "starttls" else None,
            require_starttls=mode == "starttls",
            authenticator=check,
            auth_required=mode != "plain",
            # aiosmtpd does not notice implicit TLS.
            auth_require_tls=mode == "starttls",
        )

    loop = asyncio.get_running_loop()
    server = await loop.create_server(session, "127.0.0.1", 0, ssl=tls if mode == "implicit" else None)
    print(server.sockets[0].getsockname()[1], flush=True)
    await server.serve_forever()


asyncio.run(serve(*sys.argv[1:]))
