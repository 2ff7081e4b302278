export const Status = { OPEN: { label: 'open' }, DONE: { label: 'done' } };

export const isOpen = (ticket) => ticket.status === Status.OPEN;
