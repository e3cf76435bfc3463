PRAGMA auto_vacuum = INCREMENTAL;
BEGIN TRANSACTION;
CREATE TABLE actions (
            id INTEGER PRIMARY KEY AUTOINCREMENT, time_us INTEGER NOT NULL, who TEXT NOT NULL,
            action TEXT NOT NULL, unit TEXT, event INTEGER, details TEXT NOT NULL);
CREATE TABLE baselines (
            unit TEXT NOT NULL, key TEXT NOT NULL, figures TEXT NOT NULL,
            PRIMARY KEY (unit, key)) WITHOUT ROWID;
INSERT INTO "baselines" VALUES('G1','conductance/1','[10.0, 11.0, 3.099573808601317e-07, 0.0, 3.099573808601317e-07, 3.099573808601317e-07]');
INSERT INTO "baselines" VALUES('G1','draft_conductance/1','[8.0, 8.0, 3.099573808601317e-07, 0.0, 3.099573808601317e-07, 3.099573808601317e-07]');
INSERT INTO "baselines" VALUES('G1','draft_load_share/1/32/2','[8.0, 8.0, 0.6037735849056604, 0.0, 0.6037735849056604, 0.6037735849056604]');
INSERT INTO "baselines" VALUES('G1','draft_load_vn3/1/32/2','[8.0, 8.0, 0.00989743318610787, 0.0, 0.00989743318610787, 0.00989743318610787]');
INSERT INTO "baselines" VALUES('G1','draft_load_vt3/1/32/2','[8.0, 8.0, 0.00649519052838329, 7.52316384526264e-36, 0.00649519052838329, 0.00649519052838329]');
INSERT INTO "baselines" VALUES('G1','draft_share/1/5','[8.0, 8.0, 0.6037735849056604, 0.0, 0.6037735849056604, 0.6037735849056604]');
INSERT INTO "baselines" VALUES('G1','draft_susceptance/1','[8.0, 8.0, 0.0001760557923285548, 0.0, 0.0001760557923285548, 0.0001760557923285548]');
INSERT INTO "baselines" VALUES('G1','draft_vn/1','[8.0, 8.0, 0.0012371791482634837, 0.0, 0.0012371791482634837, 0.0012371791482634837]');
INSERT INTO "baselines" VALUES('G1','load_share/1/32/2','[8.0, 8.0, 0.6037735849056604, 0.0, 0.6037735849056604, 0.6037735849056604]');
INSERT INTO "baselines" VALUES('G1','load_vn3/1/32/2','[8.0, 8.0, 0.00989743318610787, 0.0, 0.00989743318610787, 0.00989743318610787]');
INSERT INTO "baselines" VALUES('G1','load_vt3/1/32/2','[8.0, 8.0, 0.006495190528383291, 6.018531076210112e-36, 0.00649519052838329, 0.00649519052838329]');
INSERT INTO "baselines" VALUES('G1','season/0','[1.0, 0.0, 0.0, 0.0, 0.0, 0.0]');
INSERT INTO "baselines" VALUES('G1','season/1','[1.0, 0.0, 0.0, 0.0, 0.0, 0.0]');
INSERT INTO "baselines" VALUES('G1','season/2','[1.0, 0.0, 0.0, 0.0, 0.0, 0.0]');
INSERT INTO "baselines" VALUES('G1','share/1/5','[8.0, 8.0, 0.6037735849056604, 0.0, 0.6037735849056604, 0.6037735849056604]');
INSERT INTO "baselines" VALUES('G1','susceptance/1','[10.0, 11.0, 0.0001760557923285548, 0.0, 0.0001760557923285548, 0.0001760557923285548]');
INSERT INTO "baselines" VALUES('G1','vn/1','[10.0, 11.0, 0.0012371791482634837, 0.0, 0.0012371791482634837, 0.0012371791482634837]');
INSERT INTO "baselines" VALUES('G1','watched/0','[1.0, 11.0, 0.0, 0.0, 0.0, 0.0]');
INSERT INTO "baselines" VALUES('G1','watched/1','[1.0, 11.0, 0.0, 0.0, 0.0, 0.0]');
CREATE TABLE events (
            id INTEGER PRIMARY KEY AUTOINCREMENT, unit TEXT, kind TEXT NOT NULL,
            time_us INTEGER NOT NULL, received_us INTEGER NOT NULL, cleared_us INTEGER,
            active INTEGER NOT NULL, from_stream INTEGER NOT NULL, from_record INTEGER NOT NULL,
            content TEXT NOT NULL, revision INTEGER NOT NULL, alarm TEXT NOT NULL,
            open INTEGER NOT NULL, shelved INTEGER NOT NULL);
INSERT INTO "events" VALUES(1,'G1','stator_ground_fault',1778716810000000,1778716818000000,NULL,1,1,1,'{"evidence": [], "next_step": "If the unit is running, take it off line and remove the field, because nothing would limit a second ground. Open the terminal and neutral links and test each phase''s insulation before pulling the rotor.", "message": "Stator ground fault, phase B, 50 % from the neutral (49 to 51 %)", "finding": {"verdict": "stator_ground_fault", "phase": "B", "intermittent": false, "strikes": null, "location_pct": 50.0, "location_interval_pct": [49.0, 51.0], "fault_resistance_ohm": null, "method": null, "coils": [], "methods": {}, "onset_s": null, "window_s": null, "prefault": null, "during": null, "evidence": [], "warnings": [], "protection": null, "rival_places": [], "suspect_settings": [], "still_running": null, "summary": "Stator ground fault, phase B, 50 % from the neutral (49 to 51 %)", "next_step": "If the unit is running, take it off line and remove the field, because nothing would limit a second ground. Open the terminal and neutral links and test each phase''s insulation before pulling the rotor."}, "record": "a.cfg"}',6,'{"acknowledged": false, "reset": false, "shelved_until_s": null, "window_id": null, "raised_to": null, "found": null, "dc_test": null}',1,0);
INSERT INTO "events" VALUES(220313877,NULL,'data_plant_file_changed',1778716800000000,1778716800000000,1778716800000000,0,0,0,'{"message": "The plant file has changed", "evidence": ["The source relay reads its records from a new address."], "next_step": "Check that each of these changes was meant."}',5,'{"acknowledged": false, "reset": false, "shelved_until_s": null, "window_id": null, "raised_to": null, "found": null, "dc_test": null}',1,0);
CREATE TABLE files (
            source TEXT NOT NULL, name TEXT NOT NULL, signature TEXT NOT NULL,
            done INTEGER NOT NULL, problem INTEGER REFERENCES events,
            PRIMARY KEY (source, name)) WITHOUT ROWID;
INSERT INTO "files" VALUES('relay','a.cfg','1',1,NULL);
CREATE TABLE hourly (
            series INTEGER NOT NULL, hour INTEGER NOT NULL, count INTEGER NOT NULL,
            total REAL NOT NULL, low REAL NOT NULL, high REAL NOT NULL,
            sealed INTEGER NOT NULL DEFAULT 0, PRIMARY KEY (series, hour)) WITHOUT ROWID;
INSERT INTO "hourly" VALUES(1,494087,10,4000000000.0,400000000.0,400000000.0,0);
INSERT INTO "hourly" VALUES(1,494088,24,9600000000.0,400000000.0,400000000.0,0);
INSERT INTO "hourly" VALUES(2,494087,10,500000000.0,50000000.0,50000000.0,0);
INSERT INTO "hourly" VALUES(2,494088,24,1200000000.0,50000000.0,50000000.0,0);
INSERT INTO "hourly" VALUES(3,494087,10,210000.0,21000.0,21000.0,0);
INSERT INTO "hourly" VALUES(3,494088,24,504000.0,21000.0,21000.0,0);
INSERT INTO "hourly" VALUES(4,494087,10,10.0,1.0,1.0,0);
INSERT INTO "hourly" VALUES(4,494088,24,24.0,1.0,1.0,0);
INSERT INTO "hourly" VALUES(5,494087,10,150.0,15.0,15.0,0);
INSERT INTO "hourly" VALUES(5,494088,24,60420.0,15.0,4635.0,0);
INSERT INTO "hourly" VALUES(6,494087,9,1080.0,120.0,120.0,0);
INSERT INTO "hourly" VALUES(6,494088,24,2555.0,95.0,120.0,0);
INSERT INTO "hourly" VALUES(7,494087,10,787.5,78.75,78.75,0);
INSERT INTO "hourly" VALUES(7,494088,24,2003.75,78.75,87.5,0);
INSERT INTO "hourly" VALUES(8,494087,10,350.0,35.0,35.0,0);
INSERT INTO "hourly" VALUES(8,494088,24,7.16059999999999945412e+03,35.0,521.2,0);
INSERT INTO "hourly" VALUES(9,494087,10,-56600.0,-5660.0,-5660.0,0);
INSERT INTO "hourly" VALUES(9,494088,24,-6.25667999999999883574e+04,-5660.0,-23.6,0);
CREATE TABLE influx_outbox (
            id INTEGER PRIMARY KEY AUTOINCREMENT, count INTEGER NOT NULL, lines TEXT NOT NULL);
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "meta" VALUES('store_id','b14ecb0f');
INSERT INTO "meta" VALUES('unit:G1','{"is_generator": true, "tags": {"active_power": "g1.mw", "reactive_power": "g1.mvar", "terminal_voltage": "g1.kv", "breaker": "g1.52a", "vn": "g1.vn", "vn3": "g1.vn3", "vt3": "g1.vt3", "r_injection": "g1.r20", "x_injection": "g1.x20", "i_neutral": "g1.in", "device.gas": "g1.gsu.gas", "device.pressure": "g1.gsu.spr"}, "scales": {"active_power": [1000000.0], "reactive_power": [1000000.0], "terminal_voltage": [1000.0], "breaker": [1.0], "vn": [50.0], "vn3": [50.0], "vt3": [175.0], "r_injection": [1.0], "x_injection": [1.0], "i_neutral": [1.0], "device.gas": [1.0], "device.pressure": [1.0], "rated_kv": [21000.0], "rated_mva": [500000000.0], "injection": [20.0, 25.0, 20.0]}, "served": true, "gone": false}');
INSERT INTO "meta" VALUES('unit:AUX','{"is_generator": false, "tags": {"va": "aux.va", "vb": "aux.vb", "vc": "aux.vc", "feeder.fan": "aux.fan.3i0", "feeder.pump": "aux.pump.3i0"}, "scales": {"va": [1.0], "vb": [1.0], "vc": [1.0], "feeder.fan": [1.0], "feeder.pump": [1.0], "rated_kv": [6600.0], "rated_mva": [0.0]}, "served": true, "gone": false}');
INSERT INTO "meta" VALUES('new_address:relay','1778716800.0');
INSERT INTO "meta" VALUES('source:relay','{"address": "7af2339d5c5227c2", "settings": "2c4bca151f50c5d9", "units": ["G1"]}');
INSERT INTO "meta" VALUES('backlog:G1','[[1778716796.0, 1778716805.5, 1778716819.0]]');
CREATE TABLE monitors (unit TEXT PRIMARY KEY, state TEXT NOT NULL);
INSERT INTO "monitors" VALUES('G1','{"version":2,"align":{"waiting":[[1778716822.0,{"active_power":400000000.0,"reactive_power":50000000.0,"terminal_voltage":21000.0,"breaker":1.0,"vn":4635.0,"vn3":95.0,"vt3":87.5,"r_injection":521.2,"x_injection":-23.6}],[1778716823.0,{"active_power":400000000.0,"reactive_power":50000000.0,"terminal_voltage":21000.0,"breaker":1.0,"vn":4635.0,"vn3":95.0,"vt3":87.5,"r_injection":521.2,"x_injection":-23.6}],[1778716824.0,{"active_power":400000000.0,"reactive_power":50000000.0,"terminal_voltage":21000.0,"breaker":1.0,"vn":4635.0,"vn3":95.0,"vt3":87.5,"r_injection":521.2,"x_injection":-23.6}]],"newest_s":1778716824.0,"released_s":1778716821.0,"gathering":{},"late":{},"taken_s":{"active_power":1778716821.0,"reactive_power":1778716821.0,"terminal_voltage":1778716821.0,"breaker":1778716821.0,"vn":1778716821.0,"vn3":1778716821.0,"vt3":1778716821.0,"r_injection":1778716821.0,"x_injection":1778716821.0}},"validity":{"quantities":["active_power","reactive_power","terminal_voltage","breaker","vn","vn3","vt3","r_injection","x_injection","i_neutral","device.gas","device.pressure",""],"figures":{"time_s":[1778716821.0,1778716821.0,1778716821.0,1778716821.0,1778716821.0,1778716821.0,1778716821.0,1778716821.0,1778716821.0,null,null,null,null],"value":[400000000.0,50000000.0,21000.0,1.0,4635.0,95.0,87.5,521.2,-23.6,null,null,null,null],"intervals":[30.0,30.0,30.0,30.0,30.0,30.0,30.0,30.0,30.0,0.0,0.0,0.0,0.0],"interval_sum_s":[31.0,31.0,31.0,31.0,31.0,31.0,31.0,31.0,31.0,0.0,0.0,0.0,0.0],"interval_logs":[0.6931766805453169,0.6931766805453169,0.6931766805453219,0.6931766805453226,0.6931766805453226,0.6931766805453226,0.6931766805453234,0.6931766805453234,0.6931766805453234,0.0,0.0,0.0,0.0],"interval_log_squares":[0.4804537070944582,0.4804537070944581,0.48045370709446067,0.480453707094461,0.480453707094461,0.48045370709446145,0.48045370709446145,0.48045370709446145,0.48045370709446145,0.0,0.0,0.0,0.0],"longest_s":[2.0,2.0,2.0,2.0,2.0,2.0,2.0,2.0,2.0,null,null,null,null],"unevenness":[0.1244236370111846,0.12442363701118458,0.12442363701118489,0.12442363701118493,0.12442363701118493,0.124423637011185,0.12442363701118499,0.12442363701118499,0.12442363701118499,null,null,null,null],"repeats":[30.0,30.0,30.0,30.0,11.0,11.0,11.0,11.0,11.0,0.0,0.0,0.0,0.0],"reports_at_rest":[0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0],"changes_at_rest":[0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0],"reports_excited":[30.0,30.0,30.0,30.0,30.0,30.0,30.0,30.0,30.0,0.0,0.0,0.0,0.0],"changes_excited":[0.0,0.0,0.0,0.0,1.0,3.0,1.0,1.0,1.0,0.0,0.0,0.0,0.0],"liveliness":[0.0,0.0,0.0,0.0,0.05263157894736842,0.15789473684210525,0.05263157894736842,0.05263157894736842,0.05263157894736842,null,null,null,null],"since_s":[1778716790.0,1778716790.0,1778716790.0,1778716790.0,1778716810.0,1778716810.0,1778716810.0,1778716810.0,1778716810.0,null,null,null,null],"voltage":[1.0,1.0,1.0,1.0,1.0,1.0,1.0,1.0,1.0,null,null,null,null],"load":[0.8,0.8,0.8,0.8,0.8,0.8,0.8,0.8,0.8,null,null,null,null],"frozen":[0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,null,null,null,null]},"first_s":1778716790.0},"conditions":{"pending":{},"standing":{"stator_ground_fault":{"since_s":1778716810.0,"certain":true,"clearing":null,"at_rest":false}}},"scanned_s":1778716821.0,"coverage":[0.0,"a ground or an open neutral hides the rest"],"values":{"active_power":400000000.0,"reactive_power":50000000.0,"terminal_voltage":21000.0,"breaker":1.0,"vn":4635.0,"vn3":95.0,"vt3":87.5,"r_injection":521.2,"x_injection":-23.6},"deferred":[],"memory":{"vn3":95.0,"vn3_moved_s":1778716810.0,"pair_s_0":1778716821.0,"pair_s_1":1778716821.0,"pair_s":1778716821.0,"pair_earlier_s_0":1778716821.0,"pair_earlier_0":95.0,"pair_0":95.0,"pair_earlier_s_1":1778716821.0,"pair_earlier_1":87.5,"pair_1":87.5,"closed":1.0,"tripped":1.0,"rested":0.0,"stopped":0.0,"gap":0.0,"zeros_at_rest":0.0,"samples_at_rest":0.0,"lingered":0.0,"time_s":1778716821.0,"lingered_s":0.0,"usual":0.0,"present_s":1778716809.0,"raised_pairs":0.0,"run_s":31.0,"run_scans":31.0,"period":41174.0,"departures":0.0,"departure_sum":0.0,"trend_hour":494088.0,"learned_vn":0.38228835681341644,"learned_vn_s":1778716821.0,"learned_vn3":0.007835467939002064,"learned_vn3_s":1778716821.0,"learned_r_injection":0.00017572468294994986,"learned_r_injection_s":1778716821.0,"pair_broken_s":1778716795.0,"vn_same_run":1.0,"draft_conductance_count":0.0,"draft_conductance":0.0,"draft_share_count":0.0,"draft_share":0.0,"draft_vn_count":8.0,"draft_vn":0.0,"draft_samples_0":8.0,"draft_seconds_0":8.0,"draft_samples_1":8.0,"draft_seconds_1":8.0,"draft_span_s":20.0},"fault":{"values":{"terminal_voltage":21000.0,"vn":4635.0,"r_injection":521.2,"x_injection":-23.6,"resistance":500.0310358726321},"awaits_trip":true,"located":true},"trends":{"conductance":{"hours":[[1778716794.3333333,3.0995738086013165e-7]],"sums":[39131769831.0,0.02400160994438616,22]},"shift":{"hours":[],"sums":[35574336230.0,4.572614131981836,20]}},"derived_turn":null,"relay":{"timers":{"59N":{"progress":1.0,"last_s":1778716821.0,"multiple":7.725,"pickup_s":1778716810.0,"operate_s":1778716810.5,"peak":7.725},"27TN":{"progress":0.0,"last_s":1778716821.0,"multiple":0.2631578947368421,"pickup_s":null,"operate_s":null,"peak":0.2631578947368421},"64S":{"progress":1.0,"last_s":1778716821.0,"multiple":9.999379321073981,"pickup_s":1778716810.0,"operate_s":1778716811.0,"peak":9.999379321073981},"64S alarm":{"progress":1.0,"last_s":1778716821.0,"multiple":119.99255185288779,"pickup_s":1778716810.0,"operate_s":1778716820.0,"peak":119.99255185288779},"50X":{"progress":0.0,"last_s":1778716821.0,"multiple":null,"pickup_s":null,"operate_s":null,"peak":0.0}},"began_s":1778716810.0,"trip_s":null,"failed":true,"told":"These elements should have operated: 59N at 0.50 s, 64S at 1.00 s, 64S alarm at 10.00 s. The unit kept running after the relay should have tripped it. Take it off line, and check the relay."},"devices":{"listed":{"transformer_alarm":[],"transformer_trip":[]}}}');
INSERT INTO "monitors" VALUES('AUX','{"version":2,"align":{"waiting":[[1778716823.0,{"va":3810.0,"vb":3810.0,"vc":3810.0}],[1778716824.0,{"va":3810.0,"vb":3810.0,"vc":3810.0}]],"newest_s":1778716824.0,"released_s":1778716817.0,"gathering":{},"late":{},"taken_s":{"va":1778716817.0,"vb":1778716817.0,"vc":1778716817.0}},"validity":{"quantities":["va","vb","vc","feeder.fan","feeder.pump",""],"figures":{"time_s":[1778716817.0,1778716817.0,1778716817.0,null,null,null],"value":[3810.0,3810.0,3810.0,null,null,null],"intervals":[26.0,26.0,26.0,0.0,0.0,0.0],"interval_sum_s":[27.0,27.0,27.0,0.0,0.0,0.0],"interval_logs":[0.6931726805473174,0.6931726805473172,0.6931726805473217,0.0,0.0,0.0],"interval_log_squares":[0.4804537070904583,0.4804537070904582,0.48045370709046054,0.0,0.0,0.0],"longest_s":[2.0,2.0,2.0,null,null,null],"unevenness":[0.13329743856929233,0.13329743856929233,0.13329743856929263,null,null,null],"repeats":[26.0,26.0,26.0,0.0,0.0,0.0],"reports_at_rest":[26.0,26.0,26.0,0.0,0.0,0.0],"changes_at_rest":[0.0,0.0,0.0,0.0,0.0,0.0],"reports_excited":[0.0,0.0,0.0,0.0,0.0,0.0],"changes_excited":[0.0,0.0,0.0,0.0,0.0,0.0],"liveliness":[0.0,0.0,0.0,null,null,null],"since_s":[1778716790.0,1778716790.0,1778716790.0,null,null,null],"voltage":[null,null,null,null,null,null],"load":[null,null,null,null,null,null],"frozen":[0.0,0.0,0.0,null,null,null]},"first_s":1778716790.0},"conditions":{"pending":{},"standing":{}},"scanned_s":1778716817.0,"coverage":[0.0,"nothing"],"values":{"va":3810.0,"vb":3810.0,"vc":3810.0},"deferred":[],"fault":null,"sound_v":3810.0,"heat_s":0.0,"last":[1778716817.0,7.709785008002473e-17]}');
CREATE TABLE old_rows (
            series INTEGER PRIMARY KEY, first_us INTEGER NOT NULL, last_us INTEGER NOT NULL,
            from_us INTEGER NOT NULL, has_roll_ups INTEGER NOT NULL);
INSERT INTO "old_rows" VALUES(1,1778716790000000,1778716817000000,1778716799000000,1);
INSERT INTO "old_rows" VALUES(2,1778716790000000,1778716817000000,1778716799000000,1);
INSERT INTO "old_rows" VALUES(3,1778716790000000,1778716817000000,1778716799000000,1);
INSERT INTO "old_rows" VALUES(4,1778716790000000,1778716817000000,1778716799000000,1);
INSERT INTO "old_rows" VALUES(5,1778716790000000,1778716817000000,1778716799000000,1);
INSERT INTO "old_rows" VALUES(6,1778716790000000,1778716817000000,1778716799000000,1);
INSERT INTO "old_rows" VALUES(7,1778716790000000,1778716817000000,1778716799000000,1);
INSERT INTO "old_rows" VALUES(8,1778716790000000,1778716817000000,1778716799000000,1);
INSERT INTO "old_rows" VALUES(9,1778716790000000,1778716817000000,1778716799000000,1);
INSERT INTO "old_rows" VALUES(10,1778716790000000,1778716817000000,1778716790000000,0);
INSERT INTO "old_rows" VALUES(11,1778716790000000,1778716817000000,1778716790000000,0);
INSERT INTO "old_rows" VALUES(12,1778716790000000,1778716817000000,1778716790000000,0);
CREATE TABLE outbox (
            id INTEGER PRIMARY KEY AUTOINCREMENT, event INTEGER NOT NULL REFERENCES events,
            target TEXT NOT NULL, rank INTEGER NOT NULL, reason TEXT NOT NULL,
            made_us INTEGER NOT NULL, folded INTEGER NOT NULL DEFAULT 0,
            attempts INTEGER NOT NULL DEFAULT 0, due_us INTEGER NOT NULL DEFAULT 0,
            sent_us INTEGER, given_up TEXT, problem TEXT, reached TEXT NOT NULL DEFAULT '', reached_us INTEGER, nonce TEXT NOT NULL DEFAULT '');
INSERT INTO "outbox" VALUES(1,1,'crew',2,'new',1778716818000000,0,1,1778716878000000,NULL,NULL,'no answer','a1',1778716818000000,'afff263a890b');
INSERT INTO "outbox" VALUES(2,1,'crew',2,'update',1778716818000000,0,0,0,NULL,NULL,NULL,'',NULL,'1d72ac69a5ad');
INSERT INTO "outbox" VALUES(220313877,1,'crew',2,'update',1778716825000000,0,0,0,NULL,NULL,NULL,'',NULL,'296be6d52c31');
CREATE TABLE packs (
            id INTEGER PRIMARY KEY, unit TEXT NOT NULL, first_us INTEGER NOT NULL,
            last_us INTEGER NOT NULL, scans INTEGER NOT NULL, series TEXT NOT NULL,
            data BLOB NOT NULL);
INSERT INTO "packs" VALUES(1,'G1',1778716790000000,1778716797000000,8,'1 2 3 4 5 6 7 8 9',X'46E28B6B090000003300000001000000000000000000F03F000000001800000004000000000000000000F03F000000001800000008000000000000000000F03F000000001800000002000000000000000000F03F000000001800000003000000000000000000F03F000000001800000005000000000000000000F03F000000001800000006000000000000000000F03F000000002000000007000000000000000000F03F000000001800000009000000000000000000F03F000000001800000070636F2103000302040104070000001000004C6433DE8D3200BC0000000020A10720A107D8B80590D0035A6202366E819FD50070636F210300030204010507000000100000E1F56D06000070636F2103000302040105070000001000000000FC05000070636F21030003020401050700000010000000601006000070636F210300030204010507000000100000E1F56106000070636F21030003020401050700000010000080203506000070636F21030003020401050700000010000000800B06000070636F2103000302040105070000002300300000BC30000000E07F00AA04000070636F21030003020401050700000010000000EC1406000070636F2103000302040105070000001000F8FF78D2010000');
INSERT INTO "packs" VALUES(2,'G1',1778716798000000,1778716822000000,7,'1 2 3 4 5 6 7 8 9',X'711AE54D090000003200000001000000000000000000F03F000000001800000004000000000000000000F03F0000000018000000080000000000000000000000000000002700000002000000000000000000F03F000000001800000003000000000000000000F03F000000001800000005000000000000000000F03F000000001F00000006000000000000000000F03F000000001F00000007000000000000000000F03F000000001F000000090000000000000000000000000000002700000070636F210300C20104010406000000100000DC3437DE8D3200CC00000000C0E1E400B4C4047A030A18FB1478DE2B808D5B0070636F210300C20104010506000000100000E1F56D06000070636F210300C201040105060000001000000000FC05000070636F210300C201040106060000002200000000000000300818A0666666666612203000900A0070636F210300C20104010506000000100000E1F56106000070636F210300C2010401050600000010000080203506000070636F210300C2010401050600000022000000002E1810001BB21800900A0070636F210300C2010401050600000022001000C057180000005E1800850A0070636F210300C2010401050600000022000000B053181000E0551800900A0070636F210300C201040106060000002200E0FFFFFFFF7F3CE90760999999999919F20F00900A00');
CREATE TABLE recent (
            id INTEGER PRIMARY KEY, unit TEXT NOT NULL, first_us INTEGER NOT NULL,
            last_us INTEGER NOT NULL, scans INTEGER NOT NULL, points BLOB NOT NULL);
INSERT INTO "recent" VALUES(1,'G1',1778716823000000,1778716824000000,2,X'01000000C01364C8BB5106000000000084D7B74102000000C01364C8BB5106000000000084D7874103000000C01364C8BB510600000000000082D44004000000C01364C8BB510600000000000000F03F05000000C01364C8BB51060000000000001BB24006000000C01364C8BB5106000000000000C0574007000000C01364C8BB5106000000000000E0554008000000C01364C8BB5106009A9999999949804009000000C01364C8BB5106009A999999999937C001000000005673C8BB5106000000000084D7B74102000000005673C8BB5106000000000084D7874103000000005673C8BB510600000000000082D44004000000005673C8BB510600000000000000F03F05000000005673C8BB51060000000000001BB24006000000005673C8BB5106000000000000C0574007000000005673C8BB5106000000000000E0554008000000005673C8BB5106009A9999999949804009000000005673C8BB5106009A999999999937C0');
INSERT INTO "recent" VALUES(2,'AUX',1778716823000000,1778716824000000,2,X'0A000000C01364C8BB5106000000000000C4AD400B000000C01364C8BB5106000000000000C4AD400C000000C01364C8BB5106000000000000C4AD400A000000005673C8BB5106000000000000C4AD400B000000005673C8BB5106000000000000C4AD400C000000005673C8BB5106000000000000C4AD40');
CREATE TABLE records (
            id INTEGER PRIMARY KEY AUTOINCREMENT, digest TEXT NOT NULL, unit TEXT NOT NULL,
            name TEXT NOT NULL, time_us INTEGER NOT NULL, received_us INTEGER NOT NULL,
            event INTEGER REFERENCES events, finding TEXT NOT NULL, opening TEXT, cut_at INTEGER, UNIQUE (digest, unit));
INSERT INTO "records" VALUES(1,'a.cfg','G1','a.cfg',1778716810000000,1778716818000000,1,'{"verdict": "stator_ground_fault", "phase": "B", "intermittent": false, "strikes": null, "location_pct": 50.0, "location_interval_pct": [49.0, 51.0], "fault_resistance_ohm": null, "method": null, "coils": [], "methods": {}, "onset_s": null, "window_s": null, "prefault": null, "during": null, "evidence": [], "warnings": [], "protection": null, "rival_places": [], "suspect_settings": [], "still_running": null, "summary": "Stator ground fault, phase B, 50 % from the neutral (49 to 51 %)", "next_step": "If the unit is running, take it off line and remove the field, because nothing would limit a second ground. Open the terminal and neutral links and test each phase''s insulation before pulling the rotor."}','5f2c',1200);
CREATE TABLE rejected (
            id INTEGER PRIMARY KEY AUTOINCREMENT, source TEXT NOT NULL,
            received_us INTEGER NOT NULL, place TEXT NOT NULL, content BLOB NOT NULL,
            reason TEXT NOT NULL);
CREATE TABLE series (
            id INTEGER PRIMARY KEY, unit TEXT NOT NULL, quantity TEXT NOT NULL, newest_us INTEGER NOT NULL DEFAULT 0, factor REAL NOT NULL DEFAULT 1,
            UNIQUE (unit, quantity));
INSERT INTO "series" VALUES(1,'G1','active_power',1778716824000000,1.0);
INSERT INTO "series" VALUES(2,'G1','reactive_power',1778716824000000,1.0);
INSERT INTO "series" VALUES(3,'G1','terminal_voltage',1778716824000000,1.0);
INSERT INTO "series" VALUES(4,'G1','breaker',1778716824000000,1.0);
INSERT INTO "series" VALUES(5,'G1','vn',1778716824000000,1.0);
INSERT INTO "series" VALUES(6,'G1','vn3',1778716824000000,1.0);
INSERT INTO "series" VALUES(7,'G1','vt3',1778716824000000,1.0);
INSERT INTO "series" VALUES(8,'G1','r_injection',1778716824000000,1.0);
INSERT INTO "series" VALUES(9,'G1','x_injection',1778716824000000,1.0);
INSERT INTO "series" VALUES(10,'AUX','va',1778716824000000,1.0);
INSERT INTO "series" VALUES(11,'AUX','vb',1778716824000000,1.0);
INSERT INTO "series" VALUES(12,'AUX','vc',1778716824000000,1.0);
CREATE TABLE sessions (
            id TEXT PRIMARY KEY, token TEXT NOT NULL, expires_us INTEGER NOT NULL);
CREATE TABLE unfiled (id INTEGER PRIMARY KEY, unit TEXT NOT NULL, rows TEXT NOT NULL);
CREATE TABLE windows (
            id INTEGER PRIMARY KEY AUTOINCREMENT, unit TEXT NOT NULL, start_us INTEGER NOT NULL,
            end_us INTEGER NOT NULL, made_us INTEGER NOT NULL, who TEXT NOT NULL,
            comment TEXT NOT NULL, ended INTEGER NOT NULL);
CREATE INDEX events_active ON events (active);
CREATE INDEX events_open ON events (open);
CREATE INDEX events_shelved ON events (shelved);
CREATE INDEX actions_by_event ON actions (event);
CREATE INDEX events_by_revision ON events (revision);
CREATE INDEX events_by_unit ON events (unit, kind, time_us);
CREATE INDEX outbox_by_target ON outbox (target, sent_us);
CREATE INDEX outbox_by_event ON outbox (event);
CREATE INDEX records_by_event ON records (event);
CREATE INDEX influx_outbox_counts ON influx_outbox (count);
CREATE INDEX unfiled_by_unit ON unfiled (unit);
CREATE INDEX records_by_opening ON records (opening);
CREATE INDEX recent_by_time ON recent (unit, last_us, first_us, scans);
CREATE INDEX packs_by_time ON packs (unit, first_us, last_us, scans, series);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('events',220313877);
INSERT INTO "sqlite_sequence" VALUES('records',220313876);
INSERT INTO "sqlite_sequence" VALUES('actions',220313876);
INSERT INTO "sqlite_sequence" VALUES('windows',220313876);
INSERT INTO "sqlite_sequence" VALUES('outbox',220313877);
INSERT INTO "sqlite_sequence" VALUES('rejected',220313876);
COMMIT;
PRAGMA application_id = 1398030679;
PRAGMA user_version = 4;
