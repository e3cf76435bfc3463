"""The store's format. A released step is never edited: a change is a new step at the end."""

APPLICATION_ID = 0x53544157  # "STAW", so that no other program's database is taken for ours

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
        """CREATE TABLE events (
            id INTEGER PRIMARY KEY AUTOINCREMENT, unit TEXT, kind TEXT NOT NULL,
            time_us INTEGER NOT NULL, received_us INTEGER NOT NULL, cleared_us INTEGER,
            active INTEGER NOT NULL, from_stream INTEGER NOT NULL, from_record INTEGER NOT NULL,
            content TEXT NOT NULL)""",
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
            target TEXT NOT NULL, rank INTEGER NOT NULL, title TEXT NOT NULL, body TEXT NOT NULL,
            attempts INTEGER NOT NULL DEFAULT 0, due_us INTEGER NOT NULL DEFAULT 0,
            sent_us INTEGER)""",
        "CREATE INDEX outbox_unsent ON outbox (target) WHERE sent_us IS NULL",
    ),
)
