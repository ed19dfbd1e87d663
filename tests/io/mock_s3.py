"""As much of S3 as a reader needs, on loopback, over a folder. It ignores credentials."""

import contextlib
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote
from xml.sax.saxutils import escape

BUCKET = "bucket"


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        path, _, query = self.path.partition("?")
        key = unquote(path).removeprefix(f"/{BUCKET}").lstrip("/")
        if not key:
            return self.reply(200, self.listing(dict(parse_qsl(query))))
        if not (file := self.server.folder / key).is_file():
            return self.reply(404, b"<Error><Code>NoSuchKey</Code></Error>")
        data = file.read_bytes()
        if not (wanted := re.fullmatch(r"bytes=(\d*)-(\d*)", self.headers.get("Range", ""))):
            return self.reply(200, data)
        first = int(wanted[1]) if wanted[1] else max(len(data) - int(wanted[2]), 0)
        part = data[first : int(wanted[2]) + 1 if wanted[1] and wanted[2] else None]
        return self.reply(206, part, f"bytes {first}-{first + len(part) - 1}/{len(data)}")

    do_HEAD = do_GET

    def listing(self, query):
        folder, prefix, items = self.server.folder, query.get("prefix", ""), {}
        for file in sorted(filter(lambda file: file.is_file(), folder.rglob("*"))):
            key = file.relative_to(folder).as_posix()
            if not key.startswith(prefix) or key <= query.get("start-after", ""):
                continue
            step, below, _ = key[len(prefix) :].partition("/")
            if below and query.get("delimiter"):
                name = escape(prefix + step)
                items[step] = f"<CommonPrefixes><Prefix>{name}/</Prefix></CommonPrefixes>"
            else:
                items[key] = (
                    f"<Contents><Key>{escape(key)}</Key><Size>{file.stat().st_size}</Size>"
                    "<LastModified>2026-03-02T10:00:00.000Z</LastModified></Contents>"
                )
        counts = f"<KeyCount>{len(items)}</KeyCount><IsTruncated>false</IsTruncated>"
        return f"<ListBucketResult>{counts}{''.join(items.values())}</ListBucketResult>".encode()

    def reply(self, status, body, content_range=None):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Last-Modified", "Mon, 02 Mar 2026 10:00:00 GMT")
        self.send_header("ETag", '"1"')
        if content_range:
            self.send_header("Content-Range", content_range)
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def serving(folder, monkeypatch):
    """Gives a function from a path in the folder to its URL.

    The URL has credentials, a region and an endpoint, so no client looks elsewhere for them.
    """
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.folder = folder
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        settings = f"scheme=http&region=us-east-1&endpoint_override=127.0.0.1:{server.server_port}"
        try:
            yield lambda path: f"s3://dummy:dummy@{BUCKET}/{path}?{settings}"
        finally:
            server.shutdown()
