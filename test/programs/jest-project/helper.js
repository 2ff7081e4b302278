import { rate } from 'rates';

export class Sale {
  constructor(shop, cents) {
    this.shop = shop;
    this.cents = cents;
  }

  get euros() {
    return this.cents / 100;
  }
}

let calls = 0;
export const nextCall = () => ++calls;

export const taxed = (cents) => (cents > 0 ? cents * rate : 0);
