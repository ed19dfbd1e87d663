"""The access logs of Amazon S3, and of Classic, Application and Network Load Balancers.

The names are those of AWS's documentation. It adds fields at the end from time to time, so a line
may have fewer than are listed here, or more.
"""

from collections.abc import Sequence
from functools import partial

from onepass.io.interface import Reader, ReadOptions, Wanted
from onepass.io.logs.layouts import Kind, LogFormat, Pattern, Step
from onepass.io.logs.lines import LogReader
from onepass.io.logs.patterns import slots_of
from onepass.io.streams import Input

# A bar follows the fields that every line has.
_S3 = """bucket_owner bucket time remote_ip requester request_id operation key request_uri
    http_status | error_code bytes_sent object_size total_time turn_around_time referer user_agent
    version_id host_id signature_version cipher_suite authentication_type host_header tls_version
    access_point_arn acl_required source_region"""
_TIMES = "request_processing_time {0}_processing_time response_processing_time"
_REQUEST = "received_bytes sent_bytes request user_agent ssl_cipher ssl_protocol"
_CLASSIC = f"""time elb client backend {_TIMES.format("backend")} elb_status_code |
    backend_status_code {_REQUEST}"""
_APPLICATION = f"""type time elb client target {_TIMES.format("target")} elb_status_code |
    target_status_code {_REQUEST} target_group_arn trace_id domain_name chosen_cert_arn
    matched_rule_priority request_creation_time actions_executed redirect_url error_reason
    target_port_list target_status_code_list classification classification_reason conn_trace_id
    transformed_host transformed_uri request_transform_status"""
_NETWORK = """type version time elb listener client destination connection_time | tls_handshake_time
    received_bytes sent_bytes incoming_tls_alert chosen_cert_arn chosen_cert_serial tls_cipher
    tls_protocol_version tls_named_group domain_name alpn_fe_protocol alpn_be_protocol
    alpn_client_preference_list tls_connection_creation_time"""
_KINDS = {
    **dict.fromkeys(("http_status", "elb_status_code"), Kind.STATUS),
    **dict.fromkeys(("request_processing_time", "connection_time"), Kind.NUMBER),
    **dict.fromkeys(("request", "request_uri"), Kind.REQUEST),
    **dict.fromkeys(("client", "backend", "target", "destination"), Kind.ADDRESS),
}


def open_reader(input: Input, wanted: Wanted, options: ReadOptions) -> Reader:
    return LogReader(input, wanted, options, partial(_describe, str(options.format)))


def _describe(format: str, lines: Sequence[bytes]) -> LogFormat:
    if format == "s3":
        what, listing = "an S3 access log", _S3
    elif 2 * sum(line.startswith(b"tls ") for line in lines) > len(lines):
        what, listing = "a Network Load Balancer's log", _NETWORK
    elif 2 * sum(line[:1].isdigit() for line in lines) > len(lines):
        what, listing = "a Classic Load Balancer's log", _CLASSIC
    else:
        what, listing = "an Application Load Balancer's log", _APPLICATION
    names = listing.replace("|", "").split()
    steps = [Step(_KINDS.get(name, Kind.TEXT)) for name in names]
    pattern = Pattern(b"", steps, listing.split().index("|"), wrapped=True)
    others = {f"{name}:port": name for name in names if _KINDS.get(name) == Kind.ADDRESS}
    others |= {"request": "request_uri", "url": "path", "uri": "path"} if format == "s3" else {}
    fields = slots_of(names, steps)
    return LogFormat(format, what, pattern, fields, time="time", unset="-", other_names=others)
