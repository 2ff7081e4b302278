// A scheme says how code and input are digested. The `Fingerprinter` combines those digests along a lineage.
import type { SourceOperators } from '../operators/source.js';
import type { Operator } from '../operators/table.js';

export interface Scheme {
  /** Changes whenever the same code and input would get other digests. */
  readonly name: string;
  /** `id` is that of its parcel, and `title` names the RDD that it was given to. */
  ofFunction(id: string, title: string): CodeDigest;
  ofPartition(source: Operator<keyof SourceOperators>, partition: number, partitions: number): InputDigest;
}

/** What a function does, apart from where it stands in its file and how it is laid out. */
export interface CodeDigest extends Explained {
  code: string[];
  values: (string | Uint8Array)[];
  /** All that it uses from outside its own file. Like `code`, this stops counting where the user gives a `version`. */
  imports: string[];
  /** Whether it may ask which partition it is in. */
  positional: boolean;
}

export interface InputDigest {
  input: string;
  /** Why nobody can tell what the partition holds, if so. */
  doubt: string | undefined;
  /** What the classes of its records import. */
  classes: Pick<CodeDigest, 'imports' | 'ingredients' | 'doubts'>[];
}

/** What is behind a digest, so that a miss can be explained. */
export interface Explained {
  ingredients: Ingredient[];
  /** What could not be seen into. Each is a sentence, such as `the function f uses eval()`. */
  doubts: string[];
}

/** One function, variable, file or package that went into a digest. */
export interface Ingredient {
  part: 'code' | 'values' | 'imports';
  /** For people, such as `the variable rate in prices.js`. */
  name: string;
  digest: string;
}
