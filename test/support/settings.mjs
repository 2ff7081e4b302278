export const settings = { rate: 1 };

let fee = 0;

export function setFee(value) {
  fee = value;
}

export const price = (n) => n * settings.rate + fee;
