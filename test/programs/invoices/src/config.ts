export const config = { taxRate: '0', model: 'small' };
