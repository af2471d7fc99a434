export const scimScreens = [];
