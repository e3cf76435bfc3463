// The same rule as the service's exports: no text is run as a formula, not even by a spreadsheet
// that splits the line at semicolons or tabs.
const FORMULA_START = /(?:^|(?<=[;\t\r\n]))(?=[\s"]*[-=+@＝＋－＠])/g;

const cell = (value) => (typeof value === "string" ? `"${value.replace(FORMULA_START, "'").replaceAll('"', '""')}"` : value ?? "");

export function downloadCsv(name, rows) {
  // The byte-order mark makes spreadsheets show Ω and µ correctly.
  const file = new Blob(["\ufeff", ...rows.map((row) => `${row.map(cell).join(",")}\r\n`)], { type: "text/csv" });
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: `${name}.csv` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
