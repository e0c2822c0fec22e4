\ Stock relief kits before the storm season, then deliver them; fly in what is missing.
Minimize
 cost:
  + 14 stock_harbour
  + 17 stock_airfield
  + 12 stock_uplands
  + 13 stock_junction
  + 2.6 send_harbour_westbay + 2.6 send_harbour_oldport + 5.5 send_harbour_dunes
  + 8.2 send_harbour_rivermouth + 12.2 send_harbour_eastcape
  + 7.6 send_airfield_westbay + 4.6 send_airfield_oldport + 2.6 send_airfield_dunes
  + 3.9 send_airfield_rivermouth + 7.6 send_airfield_eastcape
  + 8.4 send_uplands_westbay + 6.8 send_uplands_oldport + 6.7 send_uplands_dunes
  + 7.9 send_uplands_rivermouth + 10.8 send_uplands_eastcape
  + 11.7 send_junction_westbay + 8.6 send_junction_oldport + 5.9 send_junction_dunes
  + 3.9 send_junction_rivermouth + 4.4 send_junction_eastcape
  + 95 airlift_westbay
  + 95 airlift_oldport
  + 95 airlift_dunes
  + 95 airlift_rivermouth
  + 95 airlift_eastcape
Subject To
 kits_on_offer: stock_harbour + stock_airfield + stock_uplands + stock_junction <= 1500
 usable_harbour: send_harbour_westbay + send_harbour_oldport + send_harbour_dunes + send_harbour_rivermouth + send_harbour_eastcape - stock_harbour <= 0
 usable_airfield: send_airfield_westbay + send_airfield_oldport + send_airfield_dunes + send_airfield_rivermouth + send_airfield_eastcape - stock_airfield <= 0
 usable_uplands: send_uplands_westbay + send_uplands_oldport + send_uplands_dunes + send_uplands_rivermouth + send_uplands_eastcape - stock_uplands <= 0
 usable_junction: send_junction_westbay + send_junction_oldport + send_junction_dunes + send_junction_rivermouth + send_junction_eastcape - stock_junction <= 0
 need_westbay: send_harbour_westbay + send_airfield_westbay + send_uplands_westbay + send_junction_westbay + airlift_westbay >= 100
 need_oldport: send_harbour_oldport + send_airfield_oldport + send_uplands_oldport + send_junction_oldport + airlift_oldport >= 100
 need_dunes: send_harbour_dunes + send_airfield_dunes + send_uplands_dunes + send_junction_dunes + airlift_dunes >= 100
 need_rivermouth: send_harbour_rivermouth + send_airfield_rivermouth + send_uplands_rivermouth + send_junction_rivermouth + airlift_rivermouth >= 100
 need_eastcape: send_harbour_eastcape + send_airfield_eastcape + send_uplands_eastcape + send_junction_eastcape + airlift_eastcape >= 100
Bounds
 stock_harbour <= 700
 stock_airfield <= 600
 stock_uplands <= 900
 stock_junction <= 500
End
