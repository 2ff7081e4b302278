// Reads files in several numbers of partitions, which must make no difference.
import { createContext } from 'afterglow-rdd';
import { afterAll, expect } from 'vitest';
import { newFolder } from './files.mjs';

export const fileWith = (content, name = 'input') => `${newFolder({ [name]: content })}/${name}`;

/** A context for one test file, and ways to read with it. */
export async function startReading(executors) {
  const warnings = [];
  const sc = await createContext({ executors, onWarning: (warning) => warnings.push(warning) });
  afterAll(() => sc.stop());

  /** The records. */
  async function read(reader, content, options = {}) {
    const path = fileWith(content);
    const records = await sc[reader](path, { ...options, partitions: 1 }).collect();
    for (const partitions of [3, 23])
      expect(await sc[reader](path, { ...options, partitions }).collect()).toEqual(records);
    return records;
  }

  /** Each warning as its code and its message. A file warns only once, so each number of partitions gets its own. */
  async function warningsOf(reader, content, options = {}) {
    const heard = [];
    for (const partitions of [1, 7]) {
      const path = fileWith(content);
      warnings.length = 0;
      await sc[reader](path, { ...options, partitions }).collect();
      heard.push(warnings.map(({ code, message }) => `${code}: ${message.replace(path, 'FILE')}`).sort());
    }
    expect(heard[1]).toEqual(heard[0]);
    return heard[0];
  }

  async function expectRefusal(reader, content, message, options = {}) {
    const path = fileWith(content);
    for (const partitions of [1, 5])
      await expect(sc[reader](path, { ...options, partitions }).collect()).rejects.toThrow(message);
  }

  return { sc, warnings, read, warningsOf, expectRefusal };
}
