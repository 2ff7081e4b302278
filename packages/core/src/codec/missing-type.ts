// Words the error for a part of a record that cannot be stored, which is often in an instance that needs a type.
import type { ClassCatalog } from './block-codec.js';
import type { Class } from './objects.js';
import type { CheckedType } from './record-types.js';
import { Unencodable } from './value-format.js';

interface Holder {
  type: Class;
  /** From the instance to the part. */
  path: string;
}

/** The instances that the part lies in, innermost first. */
const holders = new WeakMap<Unencodable, Holder[]>();

/** Notes that `error` arose in an instance of the class with this prototype. Returns the error. */
export function inInstance(prototype: object, error: unknown): unknown {
  const type = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  if (error instanceof Unencodable && typeof type === 'function')
    holders.set(error, [...(holders.get(error) ?? []), { type, path: error.path }]);
  return error;
}

/** For an instance that inherits from `type`, but is not of it. Its `decode` would give the wrong class. */
export function subclassError(value: object, { name, type }: CheckedType): Unencodable {
  if (Object.getPrototypeOf(value) === type.prototype)
    return new Unencodable(`an instance of a clone of the type "${name}"`, `Convert it to a ${type.name} first.`);
  return new Unencodable(
    `an instance of ${Object.getPrototypeOf(value).constructor.name}, a subclass of the type "${name}"`,
    'Give the subclass an entry of its own in the "types" option.',
  );
}

type Classes = Pick<ClassCatalog, 'types' | 'packageOfClass'>;

/** Such as `.price: it is …`, with a remedy. `remedy` is for an error that has none of its own. */
export function explain(error: Unencodable, remedy: string, classes: Classes): string {
  const { path, message } = error;
  const holder = holderOf(error, classes);
  const from = holder && classes.packageOfClass(holder.type);
  const problem = from
    ? `${path.slice(0, path.length - holder.path.length)}: it is an instance of ${holder.type.name} from the package ${from}, which cannot be copied field by field`
    : `${path}: it is ${message}`;
  return `${problem}. ${error.remedy ?? remedy}${adviceOnTypes(error, classes)}`;
}

/** A sentence to add to a remedy, after a space, or nothing if no type would help. */
export function adviceOnTypes(error: Unencodable, classes: Classes): string {
  const name = holderOf(error, classes)?.type.name;
  if (!name) return '';
  const namesake = classes.types.all.find(({ type }) => type.name === name);
  return namesake
    ? ` The entry "${namesake.name}" in the "types" option is for another class called ${name}. If a package is loaded with both import and require, use only one of the two.`
    : ` If it is data, give ${name} an entry in the "types" option of createContext: { name, type, encode, decode }.`;
}

/** The fields inside a package's instance mean nothing to the user, so the outermost of those is to blame. */
function holderOf(error: Unencodable, classes: Classes): Holder | undefined {
  const all = error.remedy ? [] : (holders.get(error) ?? []);
  return all.findLast(({ type }) => classes.packageOfClass(type)) ?? all[0];
}
