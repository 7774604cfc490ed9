export default { tables: { photos: { relations: { album: { position: 'position' } } } } };
