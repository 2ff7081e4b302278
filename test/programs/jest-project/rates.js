// Only moduleNameMapper finds this file.
export const rate = 2;
