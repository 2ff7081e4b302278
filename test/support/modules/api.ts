export const ask = (): string => 'the real thing';
