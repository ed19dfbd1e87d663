"""Each format of log beside the web log, on files of one size. None may take over twice as long.

Each counts the different values of a field that lies late in its line.
"""

import functools
import random

import onepass as op
from benchmarks.harness import Job
from benchmarks.workloads import kept

SIZE = 200_000_000  # bytes

TIME, ISO = "02/Mar/2026:10:00:00 +0000", "2026-03-02T10:00:00.123456Z"
AGENT = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0"
OWNER = "79a59df9" * 8
COMBINED = (
    '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent '
    '"$http_referer" "$http_user_agent"'
)

# In a row, IP, PATH and NUMBER vary.
WEB = f'IP - - [{TIME}] "GET PATH HTTP/1.1" 200 NUMBER "https://a.example/" "{AGENT}"'
RECORD = (
    f'{{"time":"{ISO}","level":"info","msg":"served a request","ip":"IP","path":"PATH",'
    f'"bytes":NUMBER,"agent":"{AGENT}"}}'
)
ROWS = {
    "web": WEB,
    "web-pairs": f"{WEB} rt=NUMBER",
    "w3c": f"2026-03-02 10:00:00 GET PATH IP {AGENT.replace(' ', '+')} 200 NUMBER",
    "zeek": "1772445600.123456\tCHhAvVGS1DHFjwGM9\tIP\t50312\t10.0.0.1\t443\ttcp\t-\t"
    "NUMBER\tSF\tShADadFf",
    "logfmt": f'time={ISO} level=info msg="served a request" ip=IP path=PATH '
    f'bytes=NUMBER ua="{AGENT}"',
    "rfc3164": "Mar  2 10:00:01 gateway sshd[NUMBER]: Failed password for admin from IP port 50312",
    "rfc5424": f'<165>1 {ISO} gateway.example app NUMBER ID47 [origin ip="IP"] served PATH in time',
    "s3": f"{OWNER} pictures [{TIME}] IP {OWNER} 3E57427F3E57427F REST.GET.OBJECT PATH "
    f'"GET PATH HTTP/1.1" 200 - NUMBER NUMBER 7 6 "-" "{AGENT}" -',
    "alb": f"https {ISO} app/shop/50dc6c495c0c9188 IP:2817 10.0.0.1:80 0.086 0.048 0.037 200 200 0 "
    f'NUMBER "GET https://a.example:443PATH HTTP/1.1" "{AGENT}" ECDHE-RSA-AES128-SHA TLSv1.2',
    "json-noise": f"{RECORD}\n{RECORD}\nretrying the request for PATH",
    "json-prefix": f"{ISO} stdout F {RECORD}",
}
HEADINGS = {
    "w3c": "#Fields: date time cs-method cs-uri-stem c-ip cs(User-Agent) sc-status sc-bytes\n",
    "zeek": "#fields\tts\tuid\tsrc\tsport\tdst\tdport\tproto\tservice\tbytes\tstate\tpast\n",
}
COLUMNS = {"web-pairs": "rt", "rfc3164": "pid", "rfc5424": "pid"}


def write(name, path):
    coins, rows = random.Random(0), []
    for _ in range(10_000):
        row = ROWS[name].replace("IP", ".".join(str(coins.randrange(256)) for _ in range(4)))
        row = row.replace("PATH", f"/shop/{coins.getrandbits(coins.randrange(8, 120)):x}")
        rows.append(row.replace("NUMBER", str(coins.randrange(10**5))) + "\n")
    text = "".join(rows)
    with open(path, "w") as file:
        file.writelines([HEADINGS.get(name, ""), *[text] * round(SIZE / len(text))])


def scan(name, **options):
    path = kept(f"{name}.log")(functools.partial(write, name))()
    return lambda: op.scan(path, op.Distinct(), column=COLUMNS.get(name, "bytes"), **options)


def beside_the_web_log(name, **options):
    return {"onepass": scan(name, **options), "onepass, web log": scan("web")}


def jobs():
    given = functools.partial(beside_the_web_log, "web", log_format=COMBINED)
    yield Job("logs: --log-format", given, target=0.5)
    for name in list(ROWS)[1:]:
        yield Job(f"logs: {name}", functools.partial(beside_the_web_log, name), target=0.5)
