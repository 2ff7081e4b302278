// These go through `console`, which stays quiet when the reader of a pipe, such as `head`, has left.

const FORCE_EXIT_MS = 200;

export function print(text: string): void {
  console.log('%s', text);
}

export function printError(text: string): void {
  console.error('%s', text);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2));
}

/** Resolves once all that was printed has been read. Ending the process sooner would drop buffered output. */
async function flushOutput(): Promise<void> {
  for (const stream of [process.stdout, process.stderr]) {
    if (stream.writableLength > 0) await new Promise((resolve) => stream.once('error', resolve).write('', resolve));
  }
}

/** Ends the process even if a config or a line of the shell has left a timer or a socket open. */
export async function endProcessSoon(): Promise<void> {
  await flushOutput();
  setTimeout(() => process.exit(), FORCE_EXIT_MS).unref();
}

/** Lines up columns. Stored text must not break a row or steer the terminal, so control characters are dropped. */
export function table(rows: string[][]): string {
  const cells = rows.map((row) => row.map((cell) => cell.replace(/\p{Cc}+/gu, ' ')));
  const widths: number[] = [];
  for (const row of cells) {
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, cell.length);
  }
  const line = (row: string[]) => row.map((cell, column) => cell.padEnd(widths[column])).join('  ');
  return cells.map((row) => line(row).trimEnd()).join('\n');
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
