BEGIN TRANSACTION;
CREATE TABLE actions (
            id INTEGER PRIMARY KEY AUTOINCREMENT, time_us INTEGER NOT NULL, who TEXT NOT NULL,
            action TEXT NOT NULL, unit TEXT, event INTEGER, details TEXT NOT NULL);
CREATE TABLE baselines (
            unit TEXT NOT NULL, key TEXT NOT NULL, figures TEXT NOT NULL,
            PRIMARY KEY (unit, key)) WITHOUT ROWID;
INSERT INTO "baselines" VALUES('G1','conductance/1','[15, 14.0, 3.099573808601317e-07, 0.0, 3.099573808601317e-07, 3.099573808601317e-07]');
INSERT INTO "baselines" VALUES('G1','map_p/1/32/2/20','[15, 14.0, 0.8, 0.0, 0.8, 0.8]');
INSERT INTO "baselines" VALUES('G1','map_q/1/32/2/20','[15, 14.0, 0.1, 0.0, 0.1, 0.1]');
INSERT INTO "baselines" VALUES('G1','map_share/1/32/2/20','[15, 14.0, 0.6037735849056604, 0.0, 0.6037735849056604, 0.6037735849056604]');
INSERT INTO "baselines" VALUES('G1','map_v/1/32/2/20','[15, 14.0, 1.0, 0.0, 1.0, 1.0]');
INSERT INTO "baselines" VALUES('G1','map_vn3/1/32/2/20','[15, 14.0, 0.00989743318610787, 0.0, 0.00989743318610787, 0.00989743318610787]');
INSERT INTO "baselines" VALUES('G1','map_vt3/1/32/2/20','[15, 14.0, 0.00649519052838329, 0.0, 0.00649519052838329, 0.00649519052838329]');
INSERT INTO "baselines" VALUES('G1','share/1/5','[15, 14.0, 0.6037735849056604, 0.0, 0.6037735849056604, 0.6037735849056604]');
INSERT INTO "baselines" VALUES('G1','susceptance/1','[15, 14.0, 0.0001760557923285548, 0.0, 0.0001760557923285548, 0.0001760557923285548]');
INSERT INTO "baselines" VALUES('G1','vn/1','[15, 14.0, 0.0012371791482634837, 0.0, 0.0012371791482634837, 0.0012371791482634837]');
CREATE TABLE events (
            id INTEGER PRIMARY KEY AUTOINCREMENT, unit TEXT, kind TEXT NOT NULL,
            time_us INTEGER NOT NULL, received_us INTEGER NOT NULL, cleared_us INTEGER,
            active INTEGER NOT NULL, from_stream INTEGER NOT NULL, from_record INTEGER NOT NULL,
            content TEXT NOT NULL, revision INTEGER NOT NULL, alarm TEXT NOT NULL,
            open INTEGER NOT NULL, shelved INTEGER NOT NULL);
INSERT INTO "events" VALUES(1,'G1','stator_ground_fault',1778716815000000,1778716820000000,NULL,1,1,0,'{"message": "Stator ground fault, 50 % from the neutral (48 to 51 %), 500 \u03a9", "evidence": ["The injection sees 500 \u03a9 to ground.", "The neutral is at 38.2 % of phase voltage."], "next_step": "If the unit is running, take it off line and remove the field: a second ground would not be limited. Test each phase''s insulation before pulling the rotor.", "finding": {"verdict": "stator_ground_fault", "phase": null, "intermittent": false, "strikes": null, "location_pct": 49.6346, "location_interval_pct": [48.7267, 50.5425], "fault_resistance_ohm": 500.031, "method": "readings", "coils": [], "methods": {"a": {"location_pct": 38.2288, "fault_resistance_ohm": null, "note": "assumes a solid fault"}, "b": {"location_pct": 48.3457, "fault_resistance_ohm": 496.2, "note": "neglects the capacitance"}, "general": {"location_pct": 49.1485, "fault_resistance_ohm": 500.04, "note": null}, "admittance": {"location_pct": 49.1483, "fault_resistance_ohm": 500.031, "note": null}, "third_harmonic": {"location_pct": 52.0548, "fault_resistance_ohm": null, "note": "assumes a solid fault"}, "readings": {"location_pct": 49.6346, "fault_resistance_ohm": 500.031, "note": null}}, "onset_s": null, "window_s": null, "prefault": null, "during": null, "evidence": ["The injection sees 500 \u03a9 to ground.", "The neutral is at 38.2 % of phase voltage."], "warnings": [], "summary": "Stator ground fault, 50 % from the neutral (48 to 51 %), 500 \u03a9", "next_step": "Keep the unit off line. Open the terminal and neutral links and test each phase''s insulation before pulling the rotor."}}',1,'{"acknowledged": false, "reset": false, "shelved_until_s": null, "window_id": null, "raised_to": null, "found": null}',1,0);
CREATE TABLE files (
            source TEXT NOT NULL, name TEXT NOT NULL, signature TEXT NOT NULL,
            done INTEGER NOT NULL, problem INTEGER REFERENCES events,
            PRIMARY KEY (source, name)) WITHOUT ROWID;
CREATE TABLE hourly (
            series INTEGER NOT NULL, hour INTEGER NOT NULL, count INTEGER NOT NULL,
            total REAL NOT NULL, low REAL NOT NULL, high REAL NOT NULL,
            sealed INTEGER NOT NULL DEFAULT 0, PRIMARY KEY (series, hour)) WITHOUT ROWID;
INSERT INTO "hourly" VALUES(1,494088,20,8000000000.0,400000000.0,400000000.0,0);
INSERT INTO "hourly" VALUES(2,494088,20,1000000000.0,50000000.0,50000000.0,0);
INSERT INTO "hourly" VALUES(3,494088,20,420000.0,21000.0,21000.0,0);
INSERT INTO "hourly" VALUES(4,494088,20,20.0,1.0,1.0,0);
INSERT INTO "hourly" VALUES(5,494088,20,23400.0,15.0,4635.0,0);
INSERT INTO "hourly" VALUES(6,494088,20,2275.0,95.0,120.0,0);
INSERT INTO "hourly" VALUES(7,494088,20,1618.75,78.75,87.5,0);
INSERT INTO "hourly" VALUES(8,494088,20,3131.0,35.0,521.2,0);
INSERT INTO "hourly" VALUES(9,494088,20,-8.50180000000000291038e+04,-5660.0,-23.6,0);
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "meta" VALUES('store_id','ceb033b6');
CREATE TABLE monitors (unit TEXT PRIMARY KEY, state TEXT NOT NULL);
INSERT INTO "monitors" VALUES('G1','{"align":{"waiting":[[1778716817.0,{"active_power":400000000.0,"reactive_power":50000000.0,"terminal_voltage":21000.0,"breaker":1.0,"vn":4635.0,"vn3":95.0,"vt3":87.5,"r_injection":521.2,"x_injection":-23.6}],[1778716818.0,{"active_power":400000000.0,"reactive_power":50000000.0,"terminal_voltage":21000.0,"breaker":1.0,"vn":4635.0,"vn3":95.0,"vt3":87.5,"r_injection":521.2,"x_injection":-23.6}],[1778716819.0,{"active_power":400000000.0,"reactive_power":50000000.0,"terminal_voltage":21000.0,"breaker":1.0,"vn":4635.0,"vn3":95.0,"vt3":87.5,"r_injection":521.2,"x_injection":-23.6}]],"newest_s":1778716819.0,"released_s":1778716816.0,"gathering":{},"late":{},"taken_s":{"active_power":1778716816.0,"reactive_power":1778716816.0,"terminal_voltage":1778716816.0,"breaker":1778716816.0,"vn":1778716816.0,"vn3":1778716816.0,"vt3":1778716816.0,"r_injection":1778716816.0,"x_injection":1778716816.0}},"validity":{"held":{"active_power":{"time_s":1778716816.0,"value":400000000.0,"repeats":16,"since_s":1778716800.0,"load":400000000.0,"voltage":21000.0,"was_lively":false,"frozen":false,"liveliness":[0.0,0.0],"interval_s":1.0,"unevenness":0.014771382052908077,"counted_s":0.0},"reactive_power":{"time_s":1778716816.0,"value":50000000.0,"repeats":16,"since_s":1778716800.0,"load":400000000.0,"voltage":21000.0,"was_lively":false,"frozen":false,"liveliness":[0.0,0.0],"interval_s":1.0,"unevenness":0.014771382052908077,"counted_s":0.0},"terminal_voltage":{"time_s":1778716816.0,"value":21000.0,"repeats":16,"since_s":1778716800.0,"load":400000000.0,"voltage":21000.0,"was_lively":false,"frozen":false,"liveliness":[0.0,0.0],"interval_s":1.0,"unevenness":0.014771382052908077,"counted_s":0.0},"breaker":{"time_s":1778716816.0,"value":1.0,"repeats":16,"since_s":1778716800.0,"load":400000000.0,"voltage":21000.0,"was_lively":false,"frozen":false,"liveliness":[0.0,0.0],"interval_s":1.0,"unevenness":0.014771382052908077,"counted_s":0.0},"vn":{"time_s":1778716816.0,"value":4635.0,"repeats":1,"since_s":1778716815.0,"load":400000000.0,"voltage":21000.0,"was_lively":false,"frozen":false,"liveliness":[0.0,0.0196],"interval_s":1.0,"unevenness":0.014771382052908077,"counted_s":0.0},"vn3":{"time_s":1778716816.0,"value":95.0,"repeats":1,"since_s":1778716815.0,"load":400000000.0,"voltage":21000.0,"was_lively":false,"frozen":false,"liveliness":[0.0,0.0196],"interval_s":1.0,"unevenness":0.014771382052908077,"counted_s":0.0},"vt3":{"time_s":1778716816.0,"value":87.5,"repeats":1,"since_s":1778716815.0,"load":400000000.0,"voltage":21000.0,"was_lively":false,"frozen":false,"liveliness":[0.0,0.0196],"interval_s":1.0,"unevenness":0.014771382052908077,"counted_s":0.0},"r_injection":{"time_s":1778716816.0,"value":521.2,"repeats":1,"since_s":1778716815.0,"load":400000000.0,"voltage":21000.0,"was_lively":false,"frozen":false,"liveliness":[0.0,0.0196],"interval_s":1.0,"unevenness":0.014771382052908077,"counted_s":0.0},"x_injection":{"time_s":1778716816.0,"value":-23.6,"repeats":1,"since_s":1778716815.0,"load":400000000.0,"voltage":21000.0,"was_lively":false,"frozen":false,"liveliness":[0.0,0.0196],"interval_s":1.0,"unevenness":0.014771382052908077,"counted_s":0.0}},"first_s":1778716800.0},"conditions":{"pending":{},"standing":{"stator_ground_fault":{"since_s":1778716815.0,"certain":true,"clearing":null,"at_rest":false}}},"history":{"stopped_since_sound":false,"last_sound":{"vn3":120.0,"vt3":78.75},"zero_at_rest":null,"recent_ratio":89.0,"ratio_samples":7},"fault":{"values":{"terminal_voltage":21000.0,"vn":4635.0,"r_injection":521.2,"x_injection":-23.6,"vn3":95.0,"vt3":87.5,"resistance":500.0310358726321,"share":0.6037735849056604},"awaits_trip":true,"by_voltage":true,"located":true},"trends":{"conductance":{"hours":[],"sums":[30238185736.0,0.004004401089142495,17]},"shift":{"hours":[],"sums":[12451017691.0,0.7621023553303059,7]}},"learner":{"learned_s":{"r_injection":1778716814.0,"vn":1778716814.0,"vn3":1778716814.0}},"scanned_s":1778716816.0,"coverage":[0.0,"a ground or an open neutral hides the rest"],"values":{"active_power":400000000.0,"reactive_power":50000000.0,"terminal_voltage":21000.0,"breaker":1.0,"vn":4635.0,"vn3":95.0,"vt3":87.5,"r_injection":521.2,"x_injection":-23.6}}');
CREATE TABLE outbox (
            id INTEGER PRIMARY KEY AUTOINCREMENT, event INTEGER NOT NULL REFERENCES events,
            target TEXT NOT NULL, rank INTEGER NOT NULL, reason TEXT NOT NULL,
            made_us INTEGER NOT NULL, folded INTEGER NOT NULL DEFAULT 0,
            attempts INTEGER NOT NULL DEFAULT 0, due_us INTEGER NOT NULL DEFAULT 0,
            sent_us INTEGER);
INSERT INTO "outbox" VALUES(1,1,'crew',2,'new',1778716820000000,0,0,0,NULL);
CREATE TABLE records (
            id INTEGER PRIMARY KEY AUTOINCREMENT, digest TEXT NOT NULL, unit TEXT NOT NULL,
            name TEXT NOT NULL, time_us INTEGER NOT NULL, received_us INTEGER NOT NULL,
            event INTEGER REFERENCES events, finding TEXT NOT NULL, UNIQUE (digest, unit));
CREATE TABLE rejected (
            id INTEGER PRIMARY KEY AUTOINCREMENT, source TEXT NOT NULL,
            received_us INTEGER NOT NULL, place TEXT NOT NULL, content BLOB NOT NULL,
            reason TEXT NOT NULL);
CREATE TABLE samples (
            series INTEGER NOT NULL, time_us INTEGER NOT NULL, value REAL,
            PRIMARY KEY (series, time_us)) WITHOUT ROWID;
INSERT INTO "samples" VALUES(1,1778716800000000,400000000.0);
INSERT INTO "samples" VALUES(1,1778716801000000,400000000.0);
INSERT INTO "samples" VALUES(1,1778716802000000,400000000.0);
INSERT INTO "samples" VALUES(1,1778716803000000,400000000.0);
INSERT INTO "samples" VALUES(1,1778716804000000,400000000.0);
INSERT INTO "samples" VALUES(1,1778716805000000,400000000.0);
INSERT INTO "samples" VALUES(1,1778716806000000,400000000.0);
INSERT INTO "samples" VALUES(1,1778716807000000,400000000.0);
INSERT INTO "samples" VALUES(1,1778716808000000,400000000.0);
INSERT INTO "samples" VALUES(1,1778716809000000,400000000.0);
INSERT INTO "samples" VALUES(1,1778716810000000,400000000.0);
INSERT INTO "samples" VALUES(1,1778716811000000,400000000.0);
INSERT INTO "samples" VALUES(1,1778716812000000,400000000.0);
INSERT INTO "samples" VALUES(1,1778716813000000,400000000.0);
INSERT INTO "samples" VALUES(1,1778716814000000,400000000.0);
INSERT INTO "samples" VALUES(1,1778716815000000,400000000.0);
INSERT INTO "samples" VALUES(1,1778716816000000,400000000.0);
INSERT INTO "samples" VALUES(1,1778716817000000,400000000.0);
INSERT INTO "samples" VALUES(1,1778716818000000,400000000.0);
INSERT INTO "samples" VALUES(1,1778716819000000,400000000.0);
INSERT INTO "samples" VALUES(2,1778716800000000,50000000.0);
INSERT INTO "samples" VALUES(2,1778716801000000,50000000.0);
INSERT INTO "samples" VALUES(2,1778716802000000,50000000.0);
INSERT INTO "samples" VALUES(2,1778716803000000,50000000.0);
INSERT INTO "samples" VALUES(2,1778716804000000,50000000.0);
INSERT INTO "samples" VALUES(2,1778716805000000,50000000.0);
INSERT INTO "samples" VALUES(2,1778716806000000,50000000.0);
INSERT INTO "samples" VALUES(2,1778716807000000,50000000.0);
INSERT INTO "samples" VALUES(2,1778716808000000,50000000.0);
INSERT INTO "samples" VALUES(2,1778716809000000,50000000.0);
INSERT INTO "samples" VALUES(2,1778716810000000,50000000.0);
INSERT INTO "samples" VALUES(2,1778716811000000,50000000.0);
INSERT INTO "samples" VALUES(2,1778716812000000,50000000.0);
INSERT INTO "samples" VALUES(2,1778716813000000,50000000.0);
INSERT INTO "samples" VALUES(2,1778716814000000,50000000.0);
INSERT INTO "samples" VALUES(2,1778716815000000,50000000.0);
INSERT INTO "samples" VALUES(2,1778716816000000,50000000.0);
INSERT INTO "samples" VALUES(2,1778716817000000,50000000.0);
INSERT INTO "samples" VALUES(2,1778716818000000,50000000.0);
INSERT INTO "samples" VALUES(2,1778716819000000,50000000.0);
INSERT INTO "samples" VALUES(3,1778716800000000,21000.0);
INSERT INTO "samples" VALUES(3,1778716801000000,21000.0);
INSERT INTO "samples" VALUES(3,1778716802000000,21000.0);
INSERT INTO "samples" VALUES(3,1778716803000000,21000.0);
INSERT INTO "samples" VALUES(3,1778716804000000,21000.0);
INSERT INTO "samples" VALUES(3,1778716805000000,21000.0);
INSERT INTO "samples" VALUES(3,1778716806000000,21000.0);
INSERT INTO "samples" VALUES(3,1778716807000000,21000.0);
INSERT INTO "samples" VALUES(3,1778716808000000,21000.0);
INSERT INTO "samples" VALUES(3,1778716809000000,21000.0);
INSERT INTO "samples" VALUES(3,1778716810000000,21000.0);
INSERT INTO "samples" VALUES(3,1778716811000000,21000.0);
INSERT INTO "samples" VALUES(3,1778716812000000,21000.0);
INSERT INTO "samples" VALUES(3,1778716813000000,21000.0);
INSERT INTO "samples" VALUES(3,1778716814000000,21000.0);
INSERT INTO "samples" VALUES(3,1778716815000000,21000.0);
INSERT INTO "samples" VALUES(3,1778716816000000,21000.0);
INSERT INTO "samples" VALUES(3,1778716817000000,21000.0);
INSERT INTO "samples" VALUES(3,1778716818000000,21000.0);
INSERT INTO "samples" VALUES(3,1778716819000000,21000.0);
INSERT INTO "samples" VALUES(4,1778716800000000,1.0);
INSERT INTO "samples" VALUES(4,1778716801000000,1.0);
INSERT INTO "samples" VALUES(4,1778716802000000,1.0);
INSERT INTO "samples" VALUES(4,1778716803000000,1.0);
INSERT INTO "samples" VALUES(4,1778716804000000,1.0);
INSERT INTO "samples" VALUES(4,1778716805000000,1.0);
INSERT INTO "samples" VALUES(4,1778716806000000,1.0);
INSERT INTO "samples" VALUES(4,1778716807000000,1.0);
INSERT INTO "samples" VALUES(4,1778716808000000,1.0);
INSERT INTO "samples" VALUES(4,1778716809000000,1.0);
INSERT INTO "samples" VALUES(4,1778716810000000,1.0);
INSERT INTO "samples" VALUES(4,1778716811000000,1.0);
INSERT INTO "samples" VALUES(4,1778716812000000,1.0);
INSERT INTO "samples" VALUES(4,1778716813000000,1.0);
INSERT INTO "samples" VALUES(4,1778716814000000,1.0);
INSERT INTO "samples" VALUES(4,1778716815000000,1.0);
INSERT INTO "samples" VALUES(4,1778716816000000,1.0);
INSERT INTO "samples" VALUES(4,1778716817000000,1.0);
INSERT INTO "samples" VALUES(4,1778716818000000,1.0);
INSERT INTO "samples" VALUES(4,1778716819000000,1.0);
INSERT INTO "samples" VALUES(5,1778716800000000,15.0);
INSERT INTO "samples" VALUES(5,1778716801000000,15.0);
INSERT INTO "samples" VALUES(5,1778716802000000,15.0);
INSERT INTO "samples" VALUES(5,1778716803000000,15.0);
INSERT INTO "samples" VALUES(5,1778716804000000,15.0);
INSERT INTO "samples" VALUES(5,1778716805000000,15.0);
INSERT INTO "samples" VALUES(5,1778716806000000,15.0);
INSERT INTO "samples" VALUES(5,1778716807000000,15.0);
INSERT INTO "samples" VALUES(5,1778716808000000,15.0);
INSERT INTO "samples" VALUES(5,1778716809000000,15.0);
INSERT INTO "samples" VALUES(5,1778716810000000,15.0);
INSERT INTO "samples" VALUES(5,1778716811000000,15.0);
INSERT INTO "samples" VALUES(5,1778716812000000,15.0);
INSERT INTO "samples" VALUES(5,1778716813000000,15.0);
INSERT INTO "samples" VALUES(5,1778716814000000,15.0);
INSERT INTO "samples" VALUES(5,1778716815000000,4635.0);
INSERT INTO "samples" VALUES(5,1778716816000000,4635.0);
INSERT INTO "samples" VALUES(5,1778716817000000,4635.0);
INSERT INTO "samples" VALUES(5,1778716818000000,4635.0);
INSERT INTO "samples" VALUES(5,1778716819000000,4635.0);
INSERT INTO "samples" VALUES(6,1778716800000000,120.0);
INSERT INTO "samples" VALUES(6,1778716801000000,120.0);
INSERT INTO "samples" VALUES(6,1778716802000000,120.0);
INSERT INTO "samples" VALUES(6,1778716803000000,120.0);
INSERT INTO "samples" VALUES(6,1778716804000000,120.0);
INSERT INTO "samples" VALUES(6,1778716805000000,120.0);
INSERT INTO "samples" VALUES(6,1778716806000000,120.0);
INSERT INTO "samples" VALUES(6,1778716807000000,120.0);
INSERT INTO "samples" VALUES(6,1778716808000000,120.0);
INSERT INTO "samples" VALUES(6,1778716809000000,120.0);
INSERT INTO "samples" VALUES(6,1778716810000000,120.0);
INSERT INTO "samples" VALUES(6,1778716811000000,120.0);
INSERT INTO "samples" VALUES(6,1778716812000000,120.0);
INSERT INTO "samples" VALUES(6,1778716813000000,120.0);
INSERT INTO "samples" VALUES(6,1778716814000000,120.0);
INSERT INTO "samples" VALUES(6,1778716815000000,95.0);
INSERT INTO "samples" VALUES(6,1778716816000000,95.0);
INSERT INTO "samples" VALUES(6,1778716817000000,95.0);
INSERT INTO "samples" VALUES(6,1778716818000000,95.0);
INSERT INTO "samples" VALUES(6,1778716819000000,95.0);
INSERT INTO "samples" VALUES(7,1778716800000000,78.75);
INSERT INTO "samples" VALUES(7,1778716801000000,78.75);
INSERT INTO "samples" VALUES(7,1778716802000000,78.75);
INSERT INTO "samples" VALUES(7,1778716803000000,78.75);
INSERT INTO "samples" VALUES(7,1778716804000000,78.75);
INSERT INTO "samples" VALUES(7,1778716805000000,78.75);
INSERT INTO "samples" VALUES(7,1778716806000000,78.75);
INSERT INTO "samples" VALUES(7,1778716807000000,78.75);
INSERT INTO "samples" VALUES(7,1778716808000000,78.75);
INSERT INTO "samples" VALUES(7,1778716809000000,78.75);
INSERT INTO "samples" VALUES(7,1778716810000000,78.75);
INSERT INTO "samples" VALUES(7,1778716811000000,78.75);
INSERT INTO "samples" VALUES(7,1778716812000000,78.75);
INSERT INTO "samples" VALUES(7,1778716813000000,78.75);
INSERT INTO "samples" VALUES(7,1778716814000000,78.75);
INSERT INTO "samples" VALUES(7,1778716815000000,87.5);
INSERT INTO "samples" VALUES(7,1778716816000000,87.5);
INSERT INTO "samples" VALUES(7,1778716817000000,87.5);
INSERT INTO "samples" VALUES(7,1778716818000000,87.5);
INSERT INTO "samples" VALUES(7,1778716819000000,87.5);
INSERT INTO "samples" VALUES(8,1778716800000000,35.0);
INSERT INTO "samples" VALUES(8,1778716801000000,35.0);
INSERT INTO "samples" VALUES(8,1778716802000000,35.0);
INSERT INTO "samples" VALUES(8,1778716803000000,35.0);
INSERT INTO "samples" VALUES(8,1778716804000000,35.0);
INSERT INTO "samples" VALUES(8,1778716805000000,35.0);
INSERT INTO "samples" VALUES(8,1778716806000000,35.0);
INSERT INTO "samples" VALUES(8,1778716807000000,35.0);
INSERT INTO "samples" VALUES(8,1778716808000000,35.0);
INSERT INTO "samples" VALUES(8,1778716809000000,35.0);
INSERT INTO "samples" VALUES(8,1778716810000000,35.0);
INSERT INTO "samples" VALUES(8,1778716811000000,35.0);
INSERT INTO "samples" VALUES(8,1778716812000000,35.0);
INSERT INTO "samples" VALUES(8,1778716813000000,35.0);
INSERT INTO "samples" VALUES(8,1778716814000000,35.0);
INSERT INTO "samples" VALUES(8,1778716815000000,521.2);
INSERT INTO "samples" VALUES(8,1778716816000000,521.2);
INSERT INTO "samples" VALUES(8,1778716817000000,521.2);
INSERT INTO "samples" VALUES(8,1778716818000000,521.2);
INSERT INTO "samples" VALUES(8,1778716819000000,521.2);
INSERT INTO "samples" VALUES(9,1778716800000000,-5660.0);
INSERT INTO "samples" VALUES(9,1778716801000000,-5660.0);
INSERT INTO "samples" VALUES(9,1778716802000000,-5660.0);
INSERT INTO "samples" VALUES(9,1778716803000000,-5660.0);
INSERT INTO "samples" VALUES(9,1778716804000000,-5660.0);
INSERT INTO "samples" VALUES(9,1778716805000000,-5660.0);
INSERT INTO "samples" VALUES(9,1778716806000000,-5660.0);
INSERT INTO "samples" VALUES(9,1778716807000000,-5660.0);
INSERT INTO "samples" VALUES(9,1778716808000000,-5660.0);
INSERT INTO "samples" VALUES(9,1778716809000000,-5660.0);
INSERT INTO "samples" VALUES(9,1778716810000000,-5660.0);
INSERT INTO "samples" VALUES(9,1778716811000000,-5660.0);
INSERT INTO "samples" VALUES(9,1778716812000000,-5660.0);
INSERT INTO "samples" VALUES(9,1778716813000000,-5660.0);
INSERT INTO "samples" VALUES(9,1778716814000000,-5660.0);
INSERT INTO "samples" VALUES(9,1778716815000000,-23.6);
INSERT INTO "samples" VALUES(9,1778716816000000,-23.6);
INSERT INTO "samples" VALUES(9,1778716817000000,-23.6);
INSERT INTO "samples" VALUES(9,1778716818000000,-23.6);
INSERT INTO "samples" VALUES(9,1778716819000000,-23.6);
CREATE TABLE series (
            id INTEGER PRIMARY KEY, unit TEXT NOT NULL, quantity TEXT NOT NULL,
            UNIQUE (unit, quantity));
INSERT INTO "series" VALUES(1,'G1','active_power');
INSERT INTO "series" VALUES(2,'G1','reactive_power');
INSERT INTO "series" VALUES(3,'G1','terminal_voltage');
INSERT INTO "series" VALUES(4,'G1','breaker');
INSERT INTO "series" VALUES(5,'G1','vn');
INSERT INTO "series" VALUES(6,'G1','vn3');
INSERT INTO "series" VALUES(7,'G1','vt3');
INSERT INTO "series" VALUES(8,'G1','r_injection');
INSERT INTO "series" VALUES(9,'G1','x_injection');
CREATE TABLE sessions (
            id TEXT PRIMARY KEY, token TEXT NOT NULL, expires_us INTEGER NOT NULL);
CREATE TABLE windows (
            id INTEGER PRIMARY KEY AUTOINCREMENT, unit TEXT NOT NULL, start_us INTEGER NOT NULL,
            end_us INTEGER NOT NULL, made_us INTEGER NOT NULL, who TEXT NOT NULL,
            comment TEXT NOT NULL, ended INTEGER NOT NULL);
CREATE TRIGGER roll_up AFTER INSERT ON samples WHEN NEW.value NOT NULL BEGIN
            INSERT INTO hourly
            VALUES (NEW.series, NEW.time_us / 3600000000, 1, NEW.value, NEW.value, NEW.value, 0)
            ON CONFLICT (series, hour) DO UPDATE SET count = count + 1, total = total + NEW.value,
                low = min(low, NEW.value), high = max(high, NEW.value) WHERE NOT sealed;
            END;
CREATE INDEX events_active ON events (active);
CREATE INDEX events_open ON events (open);
CREATE INDEX events_shelved ON events (shelved);
CREATE INDEX actions_by_event ON actions (event);
CREATE INDEX events_by_revision ON events (revision);
CREATE INDEX events_by_unit ON events (unit, kind, time_us);
CREATE INDEX outbox_by_target ON outbox (target, sent_us);
CREATE INDEX outbox_by_event ON outbox (event);
CREATE INDEX records_by_event ON records (event);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('events',1);
INSERT INTO "sqlite_sequence" VALUES('outbox',1);
COMMIT;
PRAGMA application_id = 1398030679;
PRAGMA user_version = 1;
