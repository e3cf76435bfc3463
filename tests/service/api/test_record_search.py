from tests.support.records import records_plant, upload_case


def test_records_are_found_by_unit_verdict_time_and_name(service):
    service.start('[plant]\ntimezone = "Europe/Madrid"\n' + records_plant())
    trip = upload_case(service, "steam974-05", "ÜBERSCHLAG 100%")
    healthy = upload_case(service, "gas120-07", "routine_1")
    fault = upload_case(service, "gas120-03", "routine-2")

    def found(**query):
        return [record["id"] for record in service.items("records", **query)]

    assert found() == [fault["id"], healthy["id"], trip["id"]]
    assert found(unit="gas120") == [fault["id"], healthy["id"]]
    assert found(verdict="healthy") == [healthy["id"]]
    assert found(unit="gas120", verdict="stator_ground_fault") == [fault["id"]]
    assert found(name="überschlag") == found(name="%") == [trip["id"]]
    assert found(name="routine_") == [healthy["id"]]
    # The relay's clock says 14:38:53, in the plant's zone.
    assert found(start="2026-03-15T14:38", end="2026-03-15T14:39") == [trip["id"]]
    assert found(start="2026-03-15T14:38Z", end="2026-03-15T14:39Z") == []
    first = service.http.get("/api/v1/records", params={"unit": "gas120", "limit": 1}).json()
    assert found(unit="gas120", cursor=first["next_cursor"]) == [healthy["id"]]
    assert service.http.get(f"/api/v1/records/{healthy['id']}").json() == healthy
    refused = ("records?verdict=fine", "records?unit=G9", "records/99")
    statuses = [service.http.get(f"/api/v1/{path}").status_code for path in refused]
    assert statuses == [422, 404, 404]
