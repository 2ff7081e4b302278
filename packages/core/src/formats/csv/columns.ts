import { show } from '../../support/check.js';
import { AfterglowError } from '../../support/errors.js';
import { isSavedPart } from '../saved-parts.js';
import { type Convention, readBoolean, readDate, readNumber } from './cells.js';
import type { Dialect } from './dialect.js';
import type { ColumnType, CsvSettings } from './settings.js';

interface Kind {
  /** The two ways in which such a cell may be written. */
  conventions: Convention[];
  option: 'decimal' | 'dateOrder';
  /** Cells that may read differently in the two. */
  dependent: RegExp;
  read(cell: string, convention: Convention): unknown;
}

const KINDS: Record<'number' | 'date', Kind> = {
  number: { conventions: ['.', ','], option: 'decimal', dependent: /[.,]/, read: readNumber as Kind['read'] },
  date: {
    conventions: ['DMY', 'MDY'],
    option: 'dateOrder',
    dependent: /^\d\d?[-/.] ?\d/,
    read: readDate as Kind['read'],
  },
};

/** For a cell that looks right to a person: the rule that it breaks. */
function limitOf(type: ColumnType, cell: string): string {
  if (type === 'number' && /^[-+]?\d{16,}([.,]0*)?$/.test(cell)) return ' that JavaScript can hold exactly';
  if (type === 'date' && /^\d\d?([-/. ])\w+\1\d\d(\s|$)/.test(cell)) return ' with a year of four digits';
  return '';
}

/** Why a cell could not be converted. */
export class CellProblem {
  readonly message: string;

  constructor(message: string) {
    this.message = message;
  }
}

/** Converts the cells of one column of one file. */
export class Column {
  readonly index: number;
  readonly #name: string;
  readonly type: Exclude<ColumnType, 'string'>;
  readonly #kind: Kind | undefined;
  readonly #path: string;
  readonly #dialect: Dialect;
  readonly #nulls: string[] | undefined;
  #convention: Convention | undefined;
  #hasSearched = false;

  constructor(
    name: string,
    type: Exclude<ColumnType, 'string'>,
    settings: CsvSettings,
    dialect: Dialect,
    path: string,
  ) {
    this.index = dialect.names ? dialect.names.indexOf(name) : /^\d+$/.test(name) ? Number(name) : -1;
    if (this.index < 0) {
      const known = dialect.names
        ? `Its columns are ${dialect.names.map((each) => JSON.stringify(each)).join(', ')}`
        : 'Without a header, columns go by position, from 0';
      throw new AfterglowError(
        'INVALID_ARGUMENT',
        `The option columns names "${name}", which ${path} does not have. ${known}.`,
      );
    }
    this.#name = name;
    this.type = type;
    this.#kind = type === 'boolean' ? undefined : KINDS[type];
    this.#path = path;
    this.#dialect = dialect;
    this.#nulls = settings.nulls;
    this.#convention = this.#kind && settings[this.#kind.option];
  }

  /** Whether the file has to be searched for its convention before these rows can be converted. */
  needsSearch(rows: string[][]): boolean {
    const kind = this.#kind;
    return (
      kind !== undefined &&
      !this.#convention &&
      !this.#hasSearched &&
      rows.some((row) => kind.dependent.test(this.#cellOf(row[this.index])))
    );
  }

  /** The first cell of the column that reads only one way settles it, or else the first of another column of its type. */
  async search(rows: AsyncIterable<string[][]>, columns: Column[]): Promise<void> {
    const siblings = columns.filter((column) => column !== this && column.type === this.type);
    let elsewhere: Convention | undefined;
    this.#hasSearched = true;
    for await (const batch of rows) {
      for (const row of batch) {
        this.#convention = this.#evidenceIn(row);
        if (this.#convention) return;
        for (const sibling of siblings) elsewhere ??= sibling.#evidenceIn(row);
      }
    }
    this.#convention = elsewhere;
  }

  convert(text: string | undefined): unknown {
    const cell = this.#cellOf(text);
    if (cell === '') return null;
    const kind = this.#kind;
    const value = kind ? kind.read(cell, this.#convention ?? this.#conventionFor(cell, kind)) : readBoolean(cell);
    if (value !== undefined) return value;
    const isOtherWay = kind?.conventions.some((convention) => kind.read(cell, convention) !== undefined);
    const how = isOtherWay
      ? ` with ${kind?.option}: '${this.#convention}', as the rest of the file is written`
      : limitOf(this.type, cell);
    return new CellProblem(
      `column "${this.#name}" holds ${show(text)}, which is not a ${this.type}${how}. Correct it, list it in the option nulls, or read the column as text.`,
    );
  }

  /** The code of the decimal separator, or -1 while that is not known. */
  get separator(): number {
    return this.#convention === '.' ? 46 : this.#convention === ',' ? 44 : -1;
  }

  /** Like `convert`, but gives `undefined` for a cell that is bad, or that may need the file to be searched first. */
  convertIfSure(text: string): unknown {
    const kind = this.#kind;
    const cell = this.#cellOf(text);
    if (cell === '') return null;
    if (!kind) return readBoolean(cell);
    const convention = this.#convention ?? (kind.dependent.test(cell) ? undefined : kind.conventions[0]);
    return convention && kind.read(cell, convention);
  }

  /** Empty if it holds no value. */
  #cellOf(text: string | undefined): string {
    const cell = text?.trim() ?? '';
    return this.#nulls?.includes(cell) ? '' : cell;
  }

  #evidenceIn(row: string[]): Convention | undefined {
    const kind = this.#kind as Kind;
    const cell = this.#cellOf(row[this.index]);
    const fitting = kind.dependent.test(cell)
      ? kind.conventions.filter((convention) => kind.read(cell, convention) !== undefined)
      : [];
    return fitting.length === 1 ? fitting[0] : undefined;
  }

  /** For a file in which no cell settles it. */
  #conventionFor(cell: string, { conventions: [one, other], dependent, option, read }: Kind): Convention {
    if (!dependent.test(cell) || Object.is(Number(read(cell, one)), Number(read(cell, other)))) return one;
    // Where commas part the fields, a point is a decimal point. No country puts the month first between points.
    const isPointDecimal = this.#dialect.delimiter === ',' || isSavedPart(this.#path);
    if (this.type === 'number' ? isPointDecimal && !cell.includes(',') : /^\d+\./.test(cell)) return one;
    throw new AfterglowError(
      'INPUT_AMBIGUOUS',
      `In ${this.#path}, column "${this.#name}" holds ${show(cell)}, which can be read in two ways, and no other value settles it. ` +
        `Pass ${option}: '${one}' or '${other}'.`,
    );
  }
}
