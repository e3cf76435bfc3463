from tests.support.files import DATA, run, run_json

PLANT = ("--config", DATA / "records" / "plant.toml", "--unit", "gas120")
HEALTHY, FAULT = DATA / "records" / "gas120-07.cfg", DATA / "records" / "gas120-03.cfg"


def test_text_json_and_report_give_the_same_checklist(tmp_path):
    healthy, fault = run_json("analyze", HEALTHY, FAULT, *PLANT)
    assert "checklist" not in fault
    checklist, report = healthy["checklist"], tmp_path / "report.html"
    assert checklist["outlook"]["improvements"][0]["name"] == "injection"
    text = run("analyze", HEALTHY, *PLANT, "--report", report, check=True).stdout
    page = report.read_text("utf-8").replace("\N{NO-BREAK SPACE}", " ").replace("&#39;", "'")
    for said in (
        checklist["summary"],
        *(check["reason"] for check in checklist["checks"]),
        checklist["outlook"]["summary"],
        "Install 20 Hz injection",
    ):
        assert said in text
        assert said in page


def test_the_flag_overrides_the_verdict():
    assert "checklist" not in run_json("analyze", HEALTHY, *PLANT, "--no-checklist")[0]
    grounded = DATA / "records" / "steam500-08.cfg"
    (finding,) = run_json("analyze", grounded, *PLANT[:3], "steam500", "--checklist")
    assert {check["status"] for check in finding["checklist"]["checks"]} == {"cannot_be_told"}
