// Does what a page of the manual tells its reader to do, block by block, and checks what each command prints.
//
//   ```js title="FILE"     saves the file
//   ```diff title="FILE"   edits it
//   ```console             runs each line that starts with `$`. The lines below it are its output, in which `…` stands
//                          for any text and `^C` for Ctrl-C. With `numbers-vary`, a number in a line from
//                          Afterglow stands for any number but zero.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text as textOf } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { filesIn } from './disk.mjs';

/** Resolves to the number of commands that it has run. */
export async function followPage(page, folder) {
  let commands = 0;
  for (const [, kind, flags, body] of page.matchAll(/^```(\w+)([^\n]*)\n(.*?)^```/gms)) {
    const file = /title="(.*)"/.exec(flags)?.[1];
    if (kind === 'js' && file) writeFileSync(join(folder, file), body);
    if (kind === 'diff' && file) applyDiff(join(folder, file), body);
    if (kind !== 'console') continue;
    for (const step of body.split(/^\$ /m).slice(1)) {
      const [command, ...shown] = step.trimEnd().split('\n');
      await runCommand(folder, command, shown, flags.includes('numbers-vary'));
      commands++;
    }
  }
  return commands;
}

function applyDiff(path, diff) {
  const without = (sign) =>
    diff
      .trimEnd()
      .split('\n')
      .filter((line) => !line.startsWith(sign))
      .map((line) => line.slice(1))
      .join('\n');
  const parts = readFileSync(path, 'utf8').split(without('+'));
  assert.equal(parts.length, 2, `This edit does not fit ${path} in exactly one place:\n${diff}`);
  writeFileSync(path, parts.join(without('-')));
}

async function runCommand(folder, command, shown, numbersVary) {
  // `exec`, so that Ctrl-C reaches the program and not only its shell.
  const child = spawn('sh', ['-c', `exec 2>&1; exec ${command}`], {
    cwd: folder,
    env: { ...process.env, NO_COLOR: '1' },
  });
  const ended = Promise.all([textOf(child.stdout), once(child, 'close')]);
  const isInterrupted = shown.includes('^C');
  if (isInterrupted) await interruptOnceSomethingIsKept(child, folder);
  const [printed, [code, signal]] = await ended;
  assert.equal(signal ?? code, isInterrupted ? 'SIGINT' : 0, `${command} printed:\n${printed}`);
  const expected = shown.filter((line) => line !== '^C').join('\n');
  assert.match(printed.trimEnd(), patternOf(expected, numbersVary));
}

async function interruptOnceSomethingIsKept(child, folder) {
  const isKept = () => filesIn(join(folder, 'checkpoints')).some((path) => path.includes('/receipts/'));
  while (child.exitCode === null && child.signalCode === null && !isKept()) await setTimeout(20);
  child.kill('SIGINT');
}

function patternOf(text, numbersVary) {
  const pattern = text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replaceAll('…', '.*');
  const withAnyNumbers = pattern.replace(/^afterglow: .*/gm, (line) => line.replace(/\d+/g, '[1-9]\\d*'));
  return new RegExp(`^${numbersVary ? withAnyNumbers : pattern}$`);
}
