/** A field's name in generated code. It goes in as JSON, and so stays text. */
export function keyInLiteral(name: string): string {
  // Without the brackets, this name would set the prototype.
  return name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
}
