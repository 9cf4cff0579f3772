"""Commands that list the plugins, start a new one, and validate them."""

from pathlib import Path
from typing import Annotated

import typer

from calbench._cli.arguments import load_plugins
from calbench._cli.screen import say, table, warn
from calbench._text import CalbenchError, Text


def plugins() -> None:
    """List the device types. 列出被校设备类型。"""
    from calbench._testing.rehearsal import rehearse

    device_types = load_plugins().device_types
    table(
        [
            Text("Plugin", "插件"),
            Text("Device", "设备"),
            Text("Specification", "校准规范"),
            Text("Items", "项目"),
        ],
        [
            [id, kind.name, kind.specification.designation, ", ".join(i.id for i in kind.items)]
            for id, kind in device_types.items()
        ],
    )
    for id, kind in device_types.items():
        if problem := rehearse(kind):
            failed = Text("The example job of {id} fails. {why}", "{id} 的示例任务无法执行。{why}")
            warn(failed.format(id=id, why=problem))


def new_plugin(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Such as dc_voltmeter. 插件名称。")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="By default ./calbench-NAME. 输出文件夹。"),
    ] = None,
) -> None:
    """Write a working plugin to start from. 生成可直接运行的插件。"""
    from calbench._scaffold.package import plugin_id, write_package

    id = plugin_id(name)
    folder = out or Path(f"calbench-{id.replace('_', '-')}")
    for path in write_package(id, folder, taken=load_plugins().device_types):
        say(str(path))
    then = Text(
        '\nThe plugin\'s id is {id}. To try it:\n  pip install -e "{folder}"\n'
        '  calbench demo {id}\n  pytest "{folder}"',
        '\n插件编号为 {id}。试用：\n  pip install -e "{folder}"\n'
        '  calbench demo {id}\n  pytest "{folder}"',
    )
    say(then.format(id=id, folder=folder.resolve()))


def validate(
    plugins: Annotated[
        list[str] | None, typer.Argument(metavar="[PLUGIN]...", help="By default all. 默认为全部。")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="输出文件夹。")] = Path("out"),
    long: Annotated[
        bool, typer.Option("--long", help="With the long coverage tests. 含完整的覆盖率测试。")
    ] = False,
) -> None:
    """Run the acceptance tests, and write their report. 运行验收测试并生成软件确认报告。"""
    from calbench._services.run_files import write_files
    from calbench._validation.suite import run_suite

    installed = load_plugins()
    kinds = [installed.device_type(id) for id in dict.fromkeys(plugins or installed.device_types)]
    write_files(out, {})  # fail before the tests if the folder cannot be made
    passed, report = run_suite(kinds, long=long)
    [path] = write_files(out, {"validation.html": report})
    if not passed:
        raise CalbenchError(
            f"Validation FAILED. {path} says which tests failed, and why.",
            f"软件确认未通过。未通过的测试及原因见 {path}。",
        )
    done = Text("Validation passed. The report is {path}", "软件确认通过。报告：{path}")
    say(done.format(path=path), "green")
