* Does the advantage of the front row depend on the lecturer's sunglasses?.
GET FILE='haans_2x4.sav'.
UNIANOVA retention BY sunglasses location
  /LMATRIX='Front row against the rest, by sunglasses'
    sunglasses*location 1 -1/3 -1/3 -1/3 -1 1/3 1/3 1/3
  /CONTRAST(location)=HELMERT
  /DESIGN=sunglasses location sunglasses*location.
