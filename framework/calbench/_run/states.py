"""The names of the states of a run and of a point, in both languages."""

from calbench._text import Text

STATES = {
    "running": Text("running", "进行中"),
    "interrupted": Text("interrupted", "已中断"),
    "paused": Text("paused", "已暂停"),
    "aborted": Text("aborted", "已中止"),
    "complete": Text("complete", "已完成"),
}
STAGES = {
    "measured": Text("complete", "已完成"),
    "returned": Text("returned", "已退回"),
    "reviewed": Text("reviewed", "已核验"),
    "issued": Text("issued", "已签发"),
    "superseded": Text("superseded", "已被替代"),
    "void": Text("void", "已作废"),
    "withdrawn": Text("withdrawn", "已撤销"),
}
# A run at one of these stages is never changed or issued again, and is in no device's history.
CLOSED_STAGES = ("superseded", "void", "withdrawn")
STATUSES = {
    "over_range": Text("over range", "超量程"),
    "skipped": Text("skipped", "已跳过"),
    "pending": Text("not measured yet", "尚未测量"),
    "undefined": Text("no value", "无有效值"),
}
