"""An aiosmtpd server that prints each mail as one line of JSON, as Python's own parser reads it.

Arguments: PORT plain|starttls|smtps CERT KEY. With TLS it wants the user "rookery" and the password "sesame".
"""

import asyncio
import json
import ssl
import sys
from email import message_from_bytes, policy

from aiosmtpd.smtp import SMTP, AuthResult

port, mode, cert, key = sys.argv[1:]
tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
tls.load_cert_chain(cert, key)
greylisted = set()


class Handler:
    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("unknown@"):
            return "550 no such user"
        if address.startswith("greylisted@") and address not in greylisted:
            greylisted.add(address)
            return "450 try again"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        mail = message_from_bytes(envelope.content, policy=policy.strict)
        seen = {
            "to": envelope.rcpt_tos,
            "encrypted": server.transport.get_extra_info("ssl_object") is not None,
            "authenticated": bool(session.authenticated),
            "headers": {name.lower(): str(value).strip() for name, value in mail.items()},
            "text": mail.get_body("plain").get_content(),
            "html": mail.get_body("html").get_content(),
            "files": {part.get_filename(): part.get_content() for part in mail.iter_attachments()},
        }
        print(json.dumps(seen), flush=True)
        return "250 queued"


def authenticate(server, session, envelope, mechanism, given):
    return AuthResult(success=(given.login, given.password) == (b"rookery", b"sesame"), handled=False)


OPTIONS = {
    "plain": {},
    "starttls": {"tls_context": tls, "require_starttls": True, "auth_required": True},
    # aiosmtpd counts only STARTTLS as encryption.
    "smtps": {"auth_require_tls": False},
}


async def serve():
    server = await asyncio.get_running_loop().create_server(
        lambda: SMTP(Handler(), hostname="mail.test", authenticator=authenticate, **OPTIONS[mode]),
        "127.0.0.1",
        int(port),
        ssl=tls if mode == "smtps" else None,
    )
    await server.serve_forever()


asyncio.run(serve())
