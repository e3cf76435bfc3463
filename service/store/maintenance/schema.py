"""The store's format. A released step is never edited: a change is a new step at the end."""

APPLICATION_ID = 0x53544157  # "STAW", so that no other program's database is taken for ours
HOUR_US = 3_600_000_000
FIRST_PACKED_FORMAT = 4

MIGRATIONS: tuple[tuple[str, ...], ...] = (
    (
        "CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
        "INSERT INTO meta VALUES ('store_id', lower(hex(randomblob(4))))",
        """CREATE TABLE series (
            id INTEGER PRIMARY KEY, unit TEXT NOT NULL, quantity TEXT NOT NULL,
            UNIQUE (unit, quantity))""",
        # A null value is a point of bad quality.
        """CREATE TABLE samples (
            series INTEGER NOT NULL, time_us INTEGER NOT NULL, value REAL,
            PRIMARY KEY (series, time_us)) WITHOUT ROWID""",
        """CREATE TABLE hourly (
            series INTEGER NOT NULL, hour INTEGER NOT NULL, count INTEGER NOT NULL,
            total REAL NOT NULL, low REAL NOT NULL, high REAL NOT NULL,
            sealed INTEGER NOT NULL DEFAULT 0, PRIMARY KEY (series, hour)) WITHOUT ROWID""",
        # It fires only for a sample that is new, so a repeat is never counted twice.
        """CREATE TRIGGER roll_up AFTER INSERT ON samples WHEN NEW.value NOT NULL BEGIN
            INSERT INTO hourly
            VALUES (NEW.series, NEW.time_us / 3600000000, 1, NEW.value, NEW.value, NEW.value, 0)
            ON CONFLICT (series, hour) DO UPDATE SET count = count + 1, total = total + NEW.value,
                low = min(low, NEW.value), high = max(high, NEW.value) WHERE NOT sealed;
            END""",
        """CREATE TABLE rejected (
            id INTEGER PRIMARY KEY AUTOINCREMENT, source TEXT NOT NULL,
            received_us INTEGER NOT NULL, place TEXT NOT NULL, content BLOB NOT NULL,
            reason TEXT NOT NULL)""",
        """CREATE TABLE events (
            id INTEGER PRIMARY KEY AUTOINCREMENT, unit TEXT, kind TEXT NOT NULL,
            time_us INTEGER NOT NULL, received_us INTEGER NOT NULL, cleared_us INTEGER,
            active INTEGER NOT NULL, from_stream INTEGER NOT NULL, from_record INTEGER NOT NULL,
            content TEXT NOT NULL, revision INTEGER NOT NULL, alarm TEXT NOT NULL,
            open INTEGER NOT NULL, shelved INTEGER NOT NULL)""",
        "CREATE INDEX events_active ON events (active)",
        "CREATE INDEX events_open ON events (open)",
        "CREATE INDEX events_shelved ON events (shelved)",
        """CREATE TABLE actions (
            id INTEGER PRIMARY KEY AUTOINCREMENT, time_us INTEGER NOT NULL, who TEXT NOT NULL,
            action TEXT NOT NULL, unit TEXT, event INTEGER, details TEXT NOT NULL)""",
        "CREATE INDEX actions_by_event ON actions (event)",
        """CREATE TABLE windows (
            id INTEGER PRIMARY KEY AUTOINCREMENT, unit TEXT NOT NULL, start_us INTEGER NOT NULL,
            end_us INTEGER NOT NULL, made_us INTEGER NOT NULL, who TEXT NOT NULL,
            comment TEXT NOT NULL, ended INTEGER NOT NULL)""",
        # Both the session and its token are kept as hashes.
        """CREATE TABLE sessions (
            id TEXT PRIMARY KEY, token TEXT NOT NULL, expires_us INTEGER NOT NULL)""",
        "CREATE INDEX events_by_revision ON events (revision)",
        "CREATE INDEX events_by_unit ON events (unit, kind, time_us)",
        """CREATE TABLE records (
            id INTEGER PRIMARY KEY AUTOINCREMENT, digest TEXT NOT NULL, unit TEXT NOT NULL,
            name TEXT NOT NULL, time_us INTEGER NOT NULL, received_us INTEGER NOT NULL,
            event INTEGER REFERENCES events, finding TEXT NOT NULL, UNIQUE (digest, unit))""",
        """CREATE TABLE files (
            source TEXT NOT NULL, name TEXT NOT NULL, signature TEXT NOT NULL,
            done INTEGER NOT NULL, problem INTEGER REFERENCES events,
            PRIMARY KEY (source, name)) WITHOUT ROWID""",
        "CREATE TABLE monitors (unit TEXT PRIMARY KEY, state TEXT NOT NULL)",
        """CREATE TABLE baselines (
            unit TEXT NOT NULL, key TEXT NOT NULL, figures TEXT NOT NULL,
            PRIMARY KEY (unit, key)) WITHOUT ROWID""",
        """CREATE TABLE outbox (
            id INTEGER PRIMARY KEY AUTOINCREMENT, event INTEGER NOT NULL REFERENCES events,
            target TEXT NOT NULL, rank INTEGER NOT NULL, reason TEXT NOT NULL,
            made_us INTEGER NOT NULL, folded INTEGER NOT NULL DEFAULT 0,
            attempts INTEGER NOT NULL DEFAULT 0, due_us INTEGER NOT NULL DEFAULT 0,
            sent_us INTEGER)""",
        "CREATE INDEX outbox_by_target ON outbox (target, sent_us)",
        "CREATE INDEX outbox_by_event ON outbox (event)",
        "CREATE INDEX records_by_event ON records (event)",
    ),
    (
        """CREATE TABLE influx_outbox (
            id INTEGER PRIMARY KEY AUTOINCREMENT, count INTEGER NOT NULL, lines TEXT NOT NULL)""",
        # So that the backlog is counted without reading it.
        "CREATE INDEX influx_outbox_counts ON influx_outbox (count)",
        "CREATE TABLE unfiled (id INTEGER PRIMARY KEY, unit TEXT NOT NULL, rows TEXT NOT NULL)",
        "CREATE INDEX unfiled_by_unit ON unfiled (unit)",
    ),
    (
        # By these, a record that was read while it was being copied is known when it is whole.
        "ALTER TABLE records ADD COLUMN opening TEXT",
        "ALTER TABLE records ADD COLUMN cut_at INTEGER",
        "CREATE INDEX records_by_opening ON records (opening)",
        "ALTER TABLE outbox ADD COLUMN given_up TEXT",
        "ALTER TABLE outbox ADD COLUMN problem TEXT",
        "ALTER TABLE outbox ADD COLUMN reached TEXT NOT NULL DEFAULT ''",
        "ALTER TABLE outbox ADD COLUMN reached_us INTEGER",
        "ALTER TABLE outbox ADD COLUMN nonce TEXT NOT NULL DEFAULT ''",
    ),
    (
        # The table is empty here: `old_file.py` has left its rows for `upgrade.py`.
        "DROP TABLE main.samples",
        "ALTER TABLE series ADD COLUMN newest_us INTEGER NOT NULL DEFAULT 0",
        "ALTER TABLE series ADD COLUMN factor REAL NOT NULL DEFAULT 1",
        """CREATE TABLE recent (
            id INTEGER PRIMARY KEY, unit TEXT NOT NULL, first_us INTEGER NOT NULL,
            last_us INTEGER NOT NULL, scans INTEGER NOT NULL, points BLOB NOT NULL)""",
        "CREATE INDEX recent_by_time ON recent (unit, last_us, first_us, scans)",
        """CREATE TABLE packs (
            id INTEGER PRIMARY KEY, unit TEXT NOT NULL, first_us INTEGER NOT NULL,
            last_us INTEGER NOT NULL, scans INTEGER NOT NULL, series TEXT NOT NULL,
            data BLOB NOT NULL)""",
        "CREATE INDEX packs_by_time ON packs (unit, first_us, last_us, scans, series)",
        """CREATE TABLE old_rows (
            series INTEGER PRIMARY KEY, first_us INTEGER NOT NULL, last_us INTEGER NOT NULL,
            from_us INTEGER NOT NULL, has_roll_ups INTEGER NOT NULL)""",
    ),
)
